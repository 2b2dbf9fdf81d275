# Another project, which .ci/installations builds against the installed headers and library.
cmake_minimum_required(VERSION 3.18)
project(consumer C CXX)
find_package(gnuradio-dfrc REQUIRED)
add_executable(consumer consumer.cc)
target_link_libraries(consumer gnuradio::gnuradio-dfrc)

# find_package(gnuradio-dfrc) defines the target gnuradio::gnuradio-dfrc.
include(CMakeFindDependencyMacro)
find_dependency(Gnuradio 3.10)
include(${CMAKE_CURRENT_LIST_DIR}/gnuradio-dfrcTargets.cmake)

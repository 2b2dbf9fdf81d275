cmake_minimum_required(VERSION 3.18)
project(gr-dfrc VERSION 0.1.0 LANGUAGES C CXX)

option(DFRC_IN_PLACE "Build the Python extensions into the source tree, as ./run does" OFF)
option(DFRC_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

find_package(Python3 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS fft)
find_package(Eigen3 REQUIRED NO_MODULE)

add_compile_options(-Wall -Wextra $<$<BOOL:${DFRC_WERROR}>:-Werror>)

add_subdirectory(lib)
add_subdirectory(python/dfrc/bindings)

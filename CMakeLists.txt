cmake_minimum_required(VERSION 3.18)
file(STRINGS python/dfrc/__init__.py version REGEX "^__version__ = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version}")
project(gr-dfrc VERSION ${version} LANGUAGES C CXX)

option(DFRC_IN_PLACE "Build the Python extensions into the source tree, as ./run does" OFF)
option(DFRC_WERROR "Turn the compiler's warnings on, as errors" OFF)
option(DFRC_SANITIZE "Build only the kernels' C++ tests, under AddressSanitizer and UBSan" OFF)
option(CMAKE_UNITY_BUILD "Compile many files as one: a quicker first build, slower later ones" ON)

if(NOT CMAKE_BUILD_TYPE AND NOT DFRC_SANITIZE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

# Stops with one line. CMake does not wrap text that begins with a space, and ./run shows it alone.
function(refuse)
  message(FATAL_ERROR " gr-dfrc needs " ${ARGN})
endfunction()

include(GNUInstallDirs)
include(cmake/units.cmake)
if(NOT DFRC_SANITIZE)
  include(cmake/python.cmake)
endif()
include(cmake/highway.cmake)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS fft)
find_package(FFTW3f REQUIRED MODULE) # GNU Radio has the module, and needs the library itself
find_package(ZLIB REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)

if(DFRC_WERROR)
  add_compile_options(-Wall -Wextra -Werror)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU) # collecting garbage less often compiles large units sooner
  add_compile_options(--param=ggc-min-heapsize=1048576)
endif()
# Complex products and square roots vectorise only without C's errno and infinity rules.
set(dfrc_math_options -fcx-limited-range -fno-math-errno -fno-trapping-math -fopenmp-simd)

if(DFRC_SANITIZE)
  enable_testing()
  add_subdirectory(tests/cpp)
else()
  add_subdirectory(python/dfrc/bindings) # the longest to compile, so the first
  target_compile_definitions(bindings PRIVATE ${DFRC_PYBIND11_DEFINITIONS})
  add_subdirectory(lib)
  if(NOT DFRC_IN_PLACE)
    include(cmake/install.cmake)
  endif()
endif()

file(GLOB_RECURSE blocks CONFIGURE_DEPENDS blocks/*.cc)
file(GLOB_RECURSE kernels CONFIGURE_DEPENDS kernels/*.cc)

# The blocks only hand buffers to the kernels, so they are optimised less, which compiles sooner.
add_library(dfrc-blocks OBJECT ${blocks})
set_target_properties(dfrc-blocks PROPERTIES POSITION_INDEPENDENT_CODE ON UNITY_BUILD_BATCH_SIZE 0)
target_include_directories(dfrc-blocks PRIVATE ${PROJECT_SOURCE_DIR}/include .)
target_link_libraries(dfrc-blocks PRIVATE gnuradio::gnuradio-fft)
target_compile_definitions(dfrc-blocks PRIVATE gnuradio_dfrc_EXPORTS)
target_compile_options(dfrc-blocks PRIVATE -O1 ${dfrc_math_options})

add_library(gnuradio-dfrc SHARED ${kernels} $<TARGET_OBJECTS:dfrc-blocks>)
compile_in_units(gnuradio-dfrc)
target_include_directories(gnuradio-dfrc PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(gnuradio-dfrc
  PUBLIC gnuradio::gnuradio-runtime
  PRIVATE gnuradio::gnuradio-fft fftw3f::fftw3f Eigen3::Eigen hwy::hwy ZLIB::ZLIB)
target_compile_features(gnuradio-dfrc INTERFACE cxx_std_17)
target_compile_options(gnuradio-dfrc PRIVATE ${dfrc_math_options})
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_BUILD_TYPE STREQUAL Release)
  # Outside the Highway files, only -O3's vectoriser is worth its time in the compiler.
  target_compile_options(gnuradio-dfrc PRIVATE -O2 -fvect-cost-model=dynamic)
  list(FILTER kernels INCLUDE REGEX "_simd\\.cc$")
  set_source_files_properties(${kernels} PROPERTIES COMPILE_OPTIONS -O3)
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-dfrc SHARED ${sources})
target_include_directories(gnuradio-dfrc PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>)
target_link_libraries(gnuradio-dfrc
  PUBLIC gnuradio::gnuradio-runtime
  PRIVATE gnuradio::gnuradio-fft Eigen3::Eigen)
# Complex products and square roots vectorise only without C's errno and infinity rules.
target_compile_options(gnuradio-dfrc PRIVATE -fcx-limited-range -fno-math-errno -fno-trapping-math -fopenmp-simd)

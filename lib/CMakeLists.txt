file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-dfrc SHARED ${sources})
compile_in_units(gnuradio-dfrc)
target_include_directories(gnuradio-dfrc PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(gnuradio-dfrc
  PUBLIC gnuradio::gnuradio-runtime
  PRIVATE gnuradio::gnuradio-fft hwy::hwy ZLIB::ZLIB)
target_compile_features(gnuradio-dfrc INTERFACE cxx_std_17)
target_compile_options(gnuradio-dfrc PRIVATE ${dfrc_math_options})

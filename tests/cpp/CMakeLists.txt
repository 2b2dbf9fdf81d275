# The kernels built again with sanitizers, and one Boost.Test program for each AREA_test.cc.
find_package(Boost REQUIRED COMPONENTS unit_test_framework)

set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
add_compile_options(${sanitizers} ${dfrc_math_options} -g1 -fno-omit-frame-pointer)
add_compile_definitions(_GLIBCXX_ASSERTIONS)
add_link_options(${sanitizers})

file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/lib/kernels/*.cc)
add_library(kernels STATIC ${sources})
target_include_directories(kernels PUBLIC ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/lib)
target_link_libraries(kernels PUBLIC gnuradio::gnuradio-fft hwy::hwy ZLIB::ZLIB)

file(GLOB tests CONFIGURE_DEPENDS *_test.cc)
foreach(source ${tests})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_compile_definitions(${name} PRIVATE BOOST_TEST_MODULE=${name})
  target_link_libraries(${name} PRIVATE kernels Boost::unit_test_framework)
  add_test(NAME ${name} COMMAND ${name})
  add_test(NAME ${name}_fallback COMMAND ${name})
  set_tests_properties(${name} ${name}_fallback PROPERTIES TIMEOUT 300)
  set_tests_properties(${name}_fallback PROPERTIES ENVIRONMENT DFRC_SIMD=0)
endforeach()

# The kernels and the link's blocks built again with sanitizers, and one Boost.Test program for each
# AREA_test.cc. ThreadSanitizer does not go with the others, so it has a small program of its own.
find_package(Boost REQUIRED COMPONENTS unit_test_framework)

set(lib ${PROJECT_SOURCE_DIR}/lib)
include_directories(${PROJECT_SOURCE_DIR}/include ${lib})
add_compile_options(${dfrc_math_options} -g1 -fno-omit-frame-pointer -fno-sanitize-recover=all)
add_compile_definitions(_GLIBCXX_ASSERTIONS)

function(add_sanitized name sanitizers)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${ARGN})
  add_library(${name} STATIC ${sources})
  compile_in_units(${name})
  target_compile_options(${name} PUBLIC -fsanitize=${sanitizers})
  target_link_options(${name} PUBLIC -fsanitize=${sanitizers})
  target_link_libraries(${name} PUBLIC Eigen3::Eigen hwy::hwy ZLIB::ZLIB)
endfunction()

function(add_program name source library)
  add_executable(${name} ${source})
  target_compile_definitions(${name} PRIVATE BOOST_TEST_MODULE=${name})
  target_link_libraries(${name} PRIVATE ${library} Boost::unit_test_framework)
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES TIMEOUT 300)
endfunction()

set(memory address,undefined,float-cast-overflow)
add_sanitized(kernels ${memory} ${lib}/kernels/*.cc)
target_link_libraries(kernels PUBLIC gnuradio::gnuradio-fft fftw3f::fftw3f)
add_sanitized(blocks ${memory} ${lib}/blocks/link/*.cc ${lib}/blocks/network/*.cc
  ${lib}/blocks/support/*.cc ${lib}/blocks/radios/frame_link_impl.cc)
target_link_libraries(blocks PUBLIC kernels)
add_sanitized(decoders thread ${lib}/kernels/codes/*.cc ${lib}/kernels/support/*.cc
  ${lib}/kernels/link/constellation.cc ${lib}/kernels/link/decoder_pool.cc
  ${lib}/kernels/link/link_simd.cc)
# Only GNU Radio's headers: its libraries start threads of their own, which race at the exit.
target_include_directories(decoders SYSTEM PUBLIC
  $<TARGET_PROPERTY:gnuradio::gnuradio-runtime,INTERFACE_INCLUDE_DIRECTORIES>)

add_program(blocks_test blocks_test.cc blocks)
add_program(threads_test threads_test.cc decoders)
file(GLOB tests CONFIGURE_DEPENDS *_test.cc)
foreach(source ${tests})
  get_filename_component(name ${source} NAME_WE)
  if(NOT TARGET ${name})
    add_program(${name} ${source} kernels)
    add_test(NAME ${name}_fallback COMMAND ${name})
    set_tests_properties(${name}_fallback PROPERTIES TIMEOUT 300
      ENVIRONMENT "DFRC_SIMD=0;DFRC_FUZZ_TRIALS=60") # the plain decoders are slow
  endif()
endforeach()

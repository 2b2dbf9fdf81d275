# One library holds an extension module for each source file; __init__.py loads them by name.
file(GLOB sources CONFIGURE_DEPENDS *.cc)
pybind11_add_module(bindings NO_EXTRAS ${sources})
target_link_libraries(bindings PRIVATE gnuradio-dfrc gnuradio::gnuradio-fft)
target_compile_options(bindings PRIVATE -Og) # glue only, and this is the quickest to compile
set_target_properties(bindings PROPERTIES OUTPUT_NAME _modules UNITY_BUILD_BATCH_SIZE 0)
if(DFRC_IN_PLACE)
  set_target_properties(bindings PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
endif()

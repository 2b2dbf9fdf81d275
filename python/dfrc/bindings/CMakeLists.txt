# Each source file is one extension module: phy.cc becomes gnuradio.dfrc.bindings.phy.
file(GLOB sources CONFIGURE_DEPENDS *.cc)
foreach(source ${sources})
  get_filename_component(name ${source} NAME_WE)
  pybind11_add_module(bind_${name} NO_EXTRAS ${source})
  target_link_libraries(bind_${name} PRIVATE gnuradio-dfrc)
  target_compile_options(bind_${name} PRIVATE -O1) # glue only; halves the build time
  set_target_properties(bind_${name} PROPERTIES OUTPUT_NAME ${name})
  if(DFRC_IN_PLACE)
    set_target_properties(bind_${name} PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  endif()
  list(APPEND dfrc_bindings bind_${name})
endforeach()
set(dfrc_bindings ${dfrc_bindings} PARENT_SCOPE)

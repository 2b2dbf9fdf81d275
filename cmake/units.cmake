# Most of the compiler's time goes on headers, so each folder of kernels is compiled as one unit.
# Highway includes a *_simd.cc file several times, so it stays apart.
function(compile_in_units target)
  get_target_property(sources ${target} SOURCES)
  list(FILTER sources INCLUDE REGEX "\\.cc$")
  list(FILTER sources EXCLUDE REGEX "_simd\\.cc$")
  foreach(source ${sources})
    file(RELATIVE_PATH within ${PROJECT_SOURCE_DIR}/lib ${source})
    string(REGEX MATCH "^kernels/[a-z_]+" folder ${within})
    string(MAKE_C_IDENTIFIER ${folder} unit)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${unit})
  endforeach()
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
endfunction()

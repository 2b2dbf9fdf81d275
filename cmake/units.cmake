# Most of the compiler's time goes on headers, so the kernels are compiled as one unit.
# Highway includes a *_simd.cc file several times, so it stays apart.
function(compile_in_units target)
  get_target_property(apart ${target} SOURCES)
  list(FILTER apart INCLUDE REGEX "_simd\\.cc$")
  set_source_files_properties(${apart} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  set_target_properties(${target} PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
endfunction()

# Finds the Python that has GNU Radio, and matches its pybind11 or refuses.

if(NOT Python3_EXECUTABLE)
  # The first python3 on the PATH may be a pyenv's, without GNU Radio.
  string(REPLACE ":" ";" folders "$ENV{PATH}")
  foreach(folder ${folders} /usr/bin)
    execute_process(COMMAND ${folder}/python3 -c "from gnuradio import gr"
      RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
    if(NOT failed)
      set(Python3_EXECUTABLE ${folder}/python3 CACHE FILEPATH "The Python that has GNU Radio")
      break()
    endif()
  endforeach()
endif()
find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

execute_process(COMMAND ${Python3_EXECUTABLE} ${PROJECT_SOURCE_DIR}/cmake/find_gnuradio.py
  RESULT_VARIABLE failed OUTPUT_VARIABLE gnuradio_bindings ERROR_VARIABLE why
  OUTPUT_STRIP_TRAILING_WHITESPACE)
if(failed)
  message(FATAL_ERROR "${why}-DPython3_EXECUTABLE=PATH chooses another Python.")
endif()

# The libraries must be those of that Python's GNU Radio, though the system may have its own too.
string(REGEX REPLACE "/lib[^/]*/python3[^/]*/.*" "" gnuradio_prefix ${gnuradio_bindings})
if(NOT gnuradio_prefix STREQUAL /usr)
  list(APPEND CMAKE_PREFIX_PATH ${gnuradio_prefix})
endif()
find_package(pybind11 CONFIG REQUIRED)

# Extension modules share types only if this name, which pybind11 makes from its own version and
# the compiler's, is the same in both.
function(read_pybind11_abi binary result)
  set(pattern "__pybind11_internals_v[0-9a-z_]+")
  file(STRINGS ${binary} text REGEX ${pattern} LIMIT_COUNT 1)
  string(REGEX MATCH ${pattern} name "${text}")
  set(${result} "${name}" PARENT_SCOPE)
endfunction()

# The name that our modules get with the definitions that follow `result`.
function(probe_pybind11_abi result)
  set(probe ${PROJECT_BINARY_DIR}/CMakeFiles/pybind11_abi)
  list(TRANSFORM ARGN REPLACE "(.*)=(.*)" "#define \\1 \\2\n" OUTPUT_VARIABLE definitions)
  file(WRITE ${probe}.cc ${definitions}
    "#include <pybind11/pytypes.h>\n#include <pybind11/detail/internals.h>\n"
    "const char* abi() { return PYBIND11_INTERNALS_ID; }\n")
  set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
  try_compile(compiled ${probe} ${probe}.cc
    LINK_LIBRARIES pybind11::headers Python3::Module COPY_FILE ${probe}.a OUTPUT_VARIABLE log)
  if(NOT compiled)
    message(FATAL_ERROR "pybind11 in ${pybind11_DIR} does not compile:\n${log}")
  endif()
  read_pybind11_abi(${probe}.a name)
  set(${result} "${name}" PARENT_SCOPE)
endfunction()

# Distributions keep pybind11's own name. conda-forge, and so radioconda, leave the compiler out.
function(match_pybind11_abi)
  read_pybind11_abi(${gnuradio_bindings} theirs)
  set(definitions "")
  probe_pybind11_abi(ours)
  if(NOT ours STREQUAL theirs)
    set(definitions [[PYBIND11_COMPILER_TYPE=""]] [[PYBIND11_BUILD_ABI=""]])
    probe_pybind11_abi(without_compiler ${definitions})
    if(NOT without_compiler STREQUAL theirs)
      refuse("the pybind11 and the compiler that built GNU Radio (on Debian: pybind11-dev and "
        "g++). pybind11 ${pybind11_VERSION} with ${CMAKE_CXX_COMPILER} gives ${ours}, but GNU "
        "Radio was built with ${theirs}. Choose others through -Dpybind11_DIR and CXX, in a new "
        "build folder.")
    endif()
  endif()
  message(STATUS "pybind11 matches GNU Radio's ${theirs}")
  set(DFRC_PYBIND11_DEFINITIONS "${definitions}" CACHE INTERNAL "")
endfunction()

set(toolchain "${gnuradio_bindings};${pybind11_DIR};${pybind11_VERSION};${CMAKE_CXX_FLAGS}")
if(NOT DFRC_CHECKED_TOOLCHAIN STREQUAL toolchain)
  match_pybind11_abi()
  set(DFRC_CHECKED_TOOLCHAIN "${toolchain}" CACHE INTERNAL "")
endif()

# Finds the Python that has GNU Radio, and refuses a pybind11 or compiler that it cannot work with.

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
find_package(Python3 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

# Extension modules share types only if this name, which pybind11 makes from its own version and
# the compiler's, is the same in both.
function(read_pybind11_abi binary result)
  set(pattern "__pybind11_internals_v[0-9a-z_]+")
  file(STRINGS ${binary} text REGEX ${pattern} LIMIT_COUNT 1)
  string(REGEX MATCH ${pattern} name "${text}")
  set(${result} "${name}" PARENT_SCOPE)
endfunction()

function(check_pybind11_abi)
  execute_process(COMMAND ${Python3_EXECUTABLE} ${PROJECT_SOURCE_DIR}/cmake/find_gnuradio.py
    RESULT_VARIABLE failed OUTPUT_VARIABLE bindings ERROR_VARIABLE why
    OUTPUT_STRIP_TRAILING_WHITESPACE)
  if(failed)
    message(FATAL_ERROR "${why}-DPython3_EXECUTABLE=PATH chooses another Python.")
  endif()
  read_pybind11_abi(${bindings} theirs)

  set(probe ${PROJECT_BINARY_DIR}/CMakeFiles/pybind11_abi)
  file(WRITE ${probe}.cc
    "#include <pybind11/pytypes.h>\n#include <pybind11/detail/internals.h>\n"
    "const char* abi() { return PYBIND11_INTERNALS_ID; }\n")
  set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
  try_compile(compiled ${probe} ${probe}.cc
    LINK_LIBRARIES pybind11::headers Python3::Module COPY_FILE ${probe}.a OUTPUT_VARIABLE log)
  if(NOT compiled)
    message(FATAL_ERROR "pybind11 in ${pybind11_DIR} does not compile:\n${log}")
  endif()
  read_pybind11_abi(${probe}.a ours)

  if(NOT ours STREQUAL theirs)
    message(FATAL_ERROR
      "pybind11 ${pybind11_VERSION} with ${CMAKE_CXX_COMPILER} gives ${ours}, but GNU Radio was "
      "built with ${theirs}, so no block could be imported. Use the pybind11 and the compiler "
      "that built GNU Radio (on Debian: pybind11-dev and g++), through -Dpybind11_DIR and CXX, "
      "in a new build folder.")
  endif()
endfunction()

set(toolchain "${Python3_EXECUTABLE};${pybind11_DIR};${pybind11_VERSION};${CMAKE_CXX_FLAGS}")
if(NOT DFRC_CHECKED_TOOLCHAIN STREQUAL toolchain)
  check_pybind11_abi()
  set(DFRC_CHECKED_TOOLCHAIN "${toolchain}" CACHE INTERNAL "")
endif()

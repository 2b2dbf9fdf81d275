# What `cmake --install` and a wheel hold, and where. Every path is relative to the prefix.

include(CMakePackageConfigHelpers)

function(relative_path from to result)
  file(RELATIVE_PATH path /${from} /${to})
  set(${result} "${path}" PARENT_SCOPE)
endfunction()

if(SKBUILD)
  set(package_dir gnuradio/dfrc)
  set(library_dir ${package_dir}/bindings)
  set(data_dir ${SKBUILD_DATA_DIR}/share)
else()
  set(DFRC_PYTHON_DIR "" CACHE STRING
    "Folder for Python packages, within the prefix; by default, one that Python searches")
  set(python_dir ${DFRC_PYTHON_DIR})
  if(NOT python_dir)
    execute_process(COMMAND ${Python3_EXECUTABLE} -c [[
import os, site, sys
searched = [*site.getsitepackages(), site.getusersitepackages()]
within = [os.path.relpath(folder, sys.argv[1]) for folder in searched]
usual = "lib/python%d.%d/site-packages" % sys.version_info[:2]
print(next((folder for folder in within if folder.startswith("lib")), usual), end="")
]] ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE python_dir)
  elseif(IS_ABSOLUTE ${python_dir})
    file(RELATIVE_PATH python_dir ${CMAKE_INSTALL_PREFIX} ${python_dir})
  endif()
  set(package_dir ${python_dir}/gnuradio/dfrc)
  set(library_dir ${CMAKE_INSTALL_LIBDIR})
  set(data_dir ${CMAKE_INSTALL_DATADIR})
endif()

install(DIRECTORY python/dfrc/ DESTINATION ${package_dir}
  PATTERN __pycache__ EXCLUDE PATTERN CMakeLists.txt EXCLUDE REGEX "\\.(cc|h|so)$" EXCLUDE)
relative_path(${package_dir}/bindings ${library_dir} to_library)
set_target_properties(bindings PROPERTIES INSTALL_RPATH "$ORIGIN/${to_library}")
install(TARGETS bindings DESTINATION ${package_dir}/bindings)
install(DIRECTORY grc/ DESTINATION ${data_dir}/gnuradio/grc/blocks)
install(DIRECTORY apps/ DESTINATION ${data_dir}/gnuradio/examples/dfrc OPTIONAL
  FILES_MATCHING PATTERN *.grc PATTERN __pycache__ EXCLUDE)
install(DIRECTORY examples/ DESTINATION ${data_dir}/gnuradio/examples/dfrc
  PATTERN __pycache__ EXCLUDE)
install(TARGETS gnuradio-dfrc EXPORT dfrc LIBRARY DESTINATION ${library_dir})
if(SKBUILD)
  return()
endif()

set_target_properties(gnuradio-dfrc PROPERTIES
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
install(DIRECTORY include/ TYPE INCLUDE)

set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-dfrc)
write_basic_package_version_file(gnuradio-dfrcConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT dfrc NAMESPACE gnuradio:: FILE gnuradio-dfrcTargets.cmake DESTINATION ${config_dir})
install(FILES cmake/gnuradio-dfrcConfig.cmake ${PROJECT_BINARY_DIR}/gnuradio-dfrcConfigVersion.cmake
  DESTINATION ${config_dir})

relative_path(${CMAKE_INSTALL_BINDIR} ${python_dir} to_python_dir)
configure_file(cmake/dfrc.in dfrc @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/dfrc TYPE BIN)

add_custom_target(uninstall COMMAND ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/cmake/uninstall.cmake)

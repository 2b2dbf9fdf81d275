# Finds Highway. Ubuntu 22.04 has 0.16, which lacks operations that the kernels use.

set(oldest_highway 1.0.3)
find_package(hwy ${oldest_highway} CONFIG QUIET)
if(NOT hwy_FOUND)
  find_package(PkgConfig QUIET)
  if(PKG_CONFIG_FOUND) # old releases have no files for CMake
    pkg_check_modules(other_highway QUIET libhwy)
  endif()
  set(found ${hwy_CONSIDERED_VERSIONS} ${other_highway_VERSION} none)
  list(GET found 0 found)
  refuse("Highway ${oldest_highway} or later (libhwy-dev), and found ${found}. If your system has "
    "no newer one: git clone -b 1.2.0 https://github.com/google/highway && cmake -S highway -B hwy "
    "-DHWY_ENABLE_{TESTS,CONTRIB,EXAMPLES}=OFF && sudo cmake --build hwy --target install")
endif()

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS src/*.cpp)
include(batches/batches.cmake)
# With no archive to wait for, Ninja has no reason to put the bindings last.
if(CSMARKOV_PYTHON)
  add_library(csmarkov OBJECT ${core_sources})
else()
  add_library(csmarkov STATIC ${core_sources})
endif()
add_library(csmarkov::csmarkov ALIAS csmarkov)
target_link_libraries(csmarkov PUBLIC csmarkov::sampler)
target_compile_options(csmarkov PRIVATE -fno-math-errno -Wno-psabi)
target_compile_definitions(csmarkov PRIVATE EIGEN_DONT_PARALLELIZE EIGEN_MPL2_ONLY)
target_include_directories(csmarkov PRIVATE src)
target_include_directories(csmarkov SYSTEM PRIVATE "${CSMARKOV_EIGEN_INCLUDE}")
if(CSMARKOV_OPENMP AND OpenMP_CXX_FOUND)
  target_link_libraries(csmarkov PRIVATE OpenMP::OpenMP_CXX)
endif()

# Public, because whatever links a sanitized library must be sanitized too.
if(CSMARKOV_SANITIZE)
  target_compile_options(csmarkov PUBLIC -fsanitize=address,undefined -fno-sanitize-recover=all
    -fno-omit-frame-pointer -g1 -O1 -UNDEBUG -D_GLIBCXX_ASSERTIONS)
  target_link_options(csmarkov PUBLIC -fsanitize=address,undefined)
endif()

# The kernels are compiled once more for AVX2, and chosen at run time.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set_source_files_properties(src/kernels/avx2.cpp PROPERTIES
    COMPILE_OPTIONS "-mavx2;-mfma;-ffp-contract=fast")
  target_compile_definitions(csmarkov PRIVATE CSMARKOV_HAS_AVX2)
endif()

if(CSMARKOV_PYTHON)
  target_compile_definitions(csmarkov PRIVATE CSMARKOV_LOAD_NLOPT)
  target_link_libraries(csmarkov PRIVATE ${CMAKE_DL_LIBS})
  set_target_properties(csmarkov PROPERTIES CXX_VISIBILITY_PRESET hidden)
else()
  target_link_libraries(csmarkov PRIVATE csmarkov::nlopt)
endif()

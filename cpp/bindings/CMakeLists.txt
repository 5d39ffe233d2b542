find_package(pybind11 CONFIG REQUIRED)
file(GLOB binding_sources CONFIGURE_DEPENDS *.cpp)
pybind11_add_module(_core NO_EXTRAS ${binding_sources})
target_include_directories(_core PRIVATE ../src)
# -O1 halves the bindings' build time. Only the header-only sampler has its loops compiled here.
target_compile_options(_core PRIVATE -O1)
set_source_files_properties(people.cpp PROPERTIES COMPILE_OPTIONS -O3)
# pybind11's headers are most of a binding's build time, so compile the files as one. CMake keeps
# people.cpp apart, as it has options of its own.
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_link_libraries(_core PRIVATE csmarkov)
install(TARGETS _core DESTINATION csmarkov)

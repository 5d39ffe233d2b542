find_package(pybind11 CONFIG REQUIRED)
file(GLOB binding_sources CONFIGURE_DEPENDS *.cpp)
pybind11_add_module(_core NO_EXTRAS ${binding_sources})
target_include_directories(_core PRIVATE ../src)
# -O1 halves the bindings' build time. Only the header-only sampler has its loops compiled here.
target_compile_options(_core PRIVATE -O1)
set_source_files_properties(sampler.cpp PROPERTIES COMPILE_OPTIONS -O3)
target_link_libraries(_core PRIVATE csmarkov)
install(TARGETS _core DESTINATION csmarkov)

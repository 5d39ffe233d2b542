# Most of a source's build time goes on the headers and templates that it shares with the others.
# So each file here includes several sources, and takes their place in `core_sources`. A source
# that none includes is compiled alone. The kernels must stay so, as they differ in instruction set.
# CMake's own batches would lie in the build folder, where ccache cannot share them between builds.
function(add_batch name)
  set(batch "${CMAKE_CURRENT_LIST_DIR}/${name}.cpp")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${batch}")
  file(STRINGS "${batch}" members REGEX "^#include")
  list(TRANSFORM members REPLACE "^#include \"(.*)\".*" "${CMAKE_CURRENT_SOURCE_DIR}/src/\\1")
  if(members MATCHES "/src/kernels/[^/;]*(;|$)")
    message(FATAL_ERROR "${batch} includes a kernel, which must be compiled alone.")
  endif()
  if(NOT CSMARKOV_SANITIZE)
    set_property(SOURCE ${batch} ${members} PROPERTY COMPILE_OPTIONS "$<$<CONFIG:Release>:${ARGN}>")
  endif()
  if(CSMARKOV_BATCHES)
    list(REMOVE_ITEM core_sources ${members})
    set(core_sources ${batch} ${core_sources} PARENT_SCOPE)
  endif()
endfunction()

# Options follow the name, for Release builds. The last is compiled and linked first. So the longest
# start early, and of a template that several hold, the linker keeps the better optimised copy.
add_batch(cold -O1)
add_batch(algebra -O1)
add_batch(search)
add_batch(loops)
add_batch(likelihood)

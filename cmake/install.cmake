# A wheel gets the headers beside the extension. Otherwise this installs the CMake package.
if(CSMARKOV_PYTHON)
  install(DIRECTORY cpp/include/ DESTINATION csmarkov/include)
  if(CSMARKOV_LIBGOMP_LICENCES)
    install(FILES ${CSMARKOV_LIBGOMP_LICENCES}
      DESTINATION "${SKBUILD_METADATA_DIR}/licenses/libgomp")
  endif()
  return()
endif()

include(CMakePackageConfigHelpers)
set(package_folder "${CMAKE_INSTALL_LIBDIR}/cmake/csmarkov")

install(DIRECTORY cpp/include/ TYPE INCLUDE)
install(FILES LICENSE NOTICE TYPE DOC)

# Two export sets, so that the sampler can be found where the library's dependencies cannot.
install(TARGETS csmarkov_sampler EXPORT csmarkovSampler)
install(EXPORT csmarkovSampler NAMESPACE csmarkov:: DESTINATION "${package_folder}")
if(TARGET csmarkov)
  install(TARGETS csmarkov EXPORT csmarkovLibrary)
  install(EXPORT csmarkovLibrary NAMESPACE csmarkov:: DESTINATION "${package_folder}")
endif()

set(uses_openmp OFF)
if(CSMARKOV_OPENMP AND OpenMP_CXX_FOUND)
  set(uses_openmp ON)
endif()
get_filename_component(nlopt_folder "${CSMARKOV_NLOPT_LIBRARY}" DIRECTORY)
configure_file(cmake/csmarkovConfig.cmake.in csmarkovConfig.cmake @ONLY)
write_basic_package_version_file(csmarkovConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES
  "${PROJECT_BINARY_DIR}/csmarkovConfig.cmake"
  "${PROJECT_BINARY_DIR}/csmarkovConfigVersion.cmake"
  DESTINATION "${package_folder}")

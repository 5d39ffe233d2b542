cmake_minimum_required(VERSION 3.20)
project(csmarkov VERSION 0.2.0 LANGUAGES CXX)

option(CSMARKOV_PYTHON "Build the Python extension" OFF)
option(CSMARKOV_SAMPLER_ONLY "Only the header-only sampler: no Eigen, NLopt or OpenMP" OFF)
option(CSMARKOV_OPENMP "Use OpenMP if the compiler has it" ON)
option(CSMARKOV_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(CSMARKOV_TESTS "Build the C++ tests" OFF)
option(CSMARKOV_BATCHES "Compile the library in batches: quicker at first, slower after an edit" ON)
option(CSMARKOV_WERROR "Treat compiler warnings as errors" OFF)
set(CSMARKOV_LIBGOMP_LICENCES "" CACHE STRING "Licence files, for a wheel that will hold libgomp")

if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR
   AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra -Wshadow $<$<BOOL:${CSMARKOV_WERROR}>:-Werror>)

include(GNUInstallDirs)

add_library(csmarkov_sampler INTERFACE)
add_library(csmarkov::sampler ALIAS csmarkov_sampler)
set_target_properties(csmarkov_sampler PROPERTIES EXPORT_NAME sampler)
target_compile_features(csmarkov_sampler INTERFACE cxx_std_17)
target_include_directories(csmarkov_sampler INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)

if(NOT CSMARKOV_SAMPLER_ONLY)
  include(extern/eigen.cmake)
  include(extern/nlopt.cmake)
  if(CSMARKOV_OPENMP)
    find_package(OpenMP COMPONENTS CXX)
  endif()
  # The bindings are the longest job, so they start first.
  if(CSMARKOV_PYTHON)
    add_subdirectory(cpp/bindings)
  endif()
  add_subdirectory(cpp)
  if(CSMARKOV_TESTS)
    enable_testing()
    add_subdirectory(tests/cpp)
  endif()
endif()

include(cmake/install.cmake)

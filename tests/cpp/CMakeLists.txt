# Every .cpp file here joins the program test_core, and may include the library's private headers.
include(doctest.cmake)

function(add_test_program name)
  add_executable(${name} ${ARGN})
  target_include_directories(${name} PRIVATE "${PROJECT_SOURCE_DIR}/cpp/src")
  target_include_directories(${name} SYSTEM PRIVATE "${CSMARKOV_EIGEN_INCLUDE}")
  target_compile_definitions(${name} PRIVATE CSMARKOV_TESTS_FOLDER="${PROJECT_SOURCE_DIR}/tests")
  target_link_libraries(${name} PRIVATE doctest_main csmarkov::csmarkov)
  add_test(NAME ${name} COMMAND ${name})
endfunction()

file(GLOB sources RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS *.cpp)
list(REMOVE_ITEM sources main.cpp test_allocation.cpp)
add_test_program(test_core ${sources})

# Where the processor has AVX2, the other set of kernels runs only on request.
add_test(NAME test_core_baseline_kernels COMMAND test_core)
set_tests_properties(test_core_baseline_kernels PROPERTIES ENVIRONMENT CSMARKOV_KERNELS=baseline)

# It replaces operator new for the whole of its program.
add_test_program(test_allocation test_allocation.cpp)

# A benchmark, built here because it too needs the private headers. It is no test.
add_executable(kernel_speed "${PROJECT_SOURCE_DIR}/benchmarks/kernel_speed.cpp")
target_include_directories(kernel_speed PRIVATE "${PROJECT_SOURCE_DIR}/cpp/src")
target_link_libraries(kernel_speed PRIVATE csmarkov::csmarkov)
target_compile_options(kernel_speed PRIVATE -ffp-contract=fast)

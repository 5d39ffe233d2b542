# A program written against the first release's headers, built against an installed csmarkov.
cmake_minimum_required(VERSION 3.20)
project(release LANGUAGES CXX)
enable_testing()

find_package(csmarkov REQUIRED COMPONENTS sampler estimator)
add_executable(headers headers.cpp)
target_link_libraries(headers PRIVATE csmarkov::csmarkov csmarkov::sampler)
add_test(NAME headers COMMAND headers "${PROJECT_SOURCE_DIR}/../saved")

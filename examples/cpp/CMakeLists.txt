# cmake -S examples/cpp -B build/example -DCMAKE_PREFIX_PATH=<where csmarkov is installed>
cmake_minimum_required(VERSION 3.20)
project(csmarkov_examples LANGUAGES CXX)
find_package(csmarkov REQUIRED COMPONENTS estimator)

add_executable(fit_and_simulate fit_and_simulate.cpp)
target_link_libraries(fit_and_simulate PRIVATE csmarkov::csmarkov)

# This one links neither NLopt nor OpenMP.
add_executable(run_saved_model run_saved_model.cpp)
target_link_libraries(run_saved_model PRIVATE csmarkov::sampler)

enable_testing()
add_test(NAME fit_and_simulate COMMAND fit_and_simulate)

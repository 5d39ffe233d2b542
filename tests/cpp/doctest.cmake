# Gives the target doctest_main, which supplies doctest and main() to whatever links it.
find_package(doctest 2.4.9 CONFIG QUIET)
if(NOT doctest_FOUND)
  message(FATAL_ERROR "The C++ tests need doctest 2.4.9 or later. Install it (on Debian: apt-get "
    "install doctest-dev), or set doctest_DIR to the folder that holds doctestConfig.cmake.")
endif()

add_library(doctest_main OBJECT "${CMAKE_CURRENT_LIST_DIR}/main.cpp")
target_link_libraries(doctest_main PUBLIC doctest::doctest)
# Optimising the tests would take far longer than running them.
target_compile_options(doctest_main PUBLIC -O0)
target_compile_definitions(doctest_main PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS
  DOCTEST_CONFIG_VOID_CAST_EXPRESSIONS)

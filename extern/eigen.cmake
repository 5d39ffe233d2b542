# Sets CSMARKOV_EIGEN_INCLUDE. Eigen is compiled in and appears in no public header.
# In order: a copy in extern/eigen, the cmeel-eigen build requirement, the system's.
set(eigen_hints "${CMAKE_CURRENT_LIST_DIR}/eigen")
if(CSMARKOV_PYTHON)
  find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
      "import sys; print(';'.join(p + '/cmeel.prefix/include/eigen3' for p in sys.path if p))"
    OUTPUT_VARIABLE cmeel_hints OUTPUT_STRIP_TRAILING_WHITESPACE)
  list(APPEND eigen_hints ${cmeel_hints})
endif()
find_path(CSMARKOV_EIGEN_INCLUDE Eigen/Core PATHS ${eigen_hints} NO_DEFAULT_PATH)
find_path(CSMARKOV_EIGEN_INCLUDE Eigen/Core PATH_SUFFIXES eigen3)
if(NOT CSMARKOV_EIGEN_INCLUDE)
  message(FATAL_ERROR "Eigen 3.4 was not found: install libeigen3-dev or copy it to extern/eigen.")
endif()

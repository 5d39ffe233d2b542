# Defines csmarkov::nlopt for the C++ library, which links the system's NLopt.
# The Python extension links none: it opens the system's at run time, or else the one in the
# nlopt wheel (cpp/src/optimise/nlopt_api.cpp), so one wheel runs with or without it.
if(NOT CSMARKOV_PYTHON)
  find_library(CSMARKOV_NLOPT_LIBRARY nlopt)
  if(NOT CSMARKOV_NLOPT_LIBRARY)
    message(FATAL_ERROR "NLopt was not found: install libnlopt-dev, "
      "or set CSMARKOV_SAMPLER_ONLY=ON if you only run fitted models.")
  endif()
  add_library(csmarkov::nlopt UNKNOWN IMPORTED GLOBAL)
  set_target_properties(csmarkov::nlopt PROPERTIES IMPORTED_LOCATION "${CSMARKOV_NLOPT_LIBRARY}")
endif()

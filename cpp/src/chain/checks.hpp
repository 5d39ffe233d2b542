// Input checks shared by the functions of chain.hpp.
#pragma once

#include <cstddef>
#include <string>

#include "csmarkov/chain.hpp"

namespace csmarkov::detail {

inline void check_steps(int steps) {
  if (steps < 0 || steps > kMaxSteps) {
    throw InputError("steps is " + std::to_string(steps) + "; it must be from 0 to " +
                     std::to_string(kMaxSteps));
  }
}

/// rows x columns, if a result may be so large. They are doubles so that nothing overflows.
inline std::size_t result_size(double rows, double columns, const char* advice) {
  if (rows * columns > kMaxResultEntries) {
    throw InputError("the result would hold " + number_text(rows * columns) +
                     " numbers, and the limit is " + std::to_string(kMaxResultEntries) + "; " +
                     advice);
  }
  return static_cast<std::size_t>(rows * columns);
}

}  // namespace csmarkov::detail

// Checks of a study and a model. Each throws InputError.
#pragma once

#include <sstream>
#include <vector>

#include "csmarkov/estimator.hpp"

namespace csmarkov::detail {

/// Counts, weights and strengths stay below this, so that their squares and sums are finite.
inline constexpr double kMaxMagnitude = 1e30;

template <class... Parts>
[[noreturn]] void refuse(const Parts&... parts) {
  std::ostringstream message;
  (message << ... << parts);
  throw InputError(message.str());
}

inline bool is_amount(double value) { return value >= 0 && value <= kMaxMagnitude; }
inline bool is_index(long value, std::size_t count) {
  return value >= 0 && value < static_cast<long>(count);
}

/// Of its effects, strengths and known rates. Its mask must have been checked.
void check_effects(const Model& model, int states);

void check_errors(const Misclassification& errors, int states);

/// That a panel's arrays are of lengths that agree.
void check_panel_arrays(const Panel& panel);

/// That the covariates suit the model's effects, and the chains' schedules the cells.
void check_cells(const Model& model, const Cells& cells, const std::vector<Chain>& chains);

}  // namespace csmarkov::detail

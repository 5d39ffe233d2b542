// How well the information at an optimum determines the matrices, and what follows from them.
#pragma once

#include <vector>

#include "inference/quantity.hpp"
#include "support/parallel.hpp"

namespace csmarkov::detail {

struct Identification {
  /// Rows of the matrices that the data never use. They are left out of what follows.
  std::vector<int> uninformed;
  /// False if the model is too large for the information to be factorised.
  bool assessed = false;
  /// Free directions of the matrices' informed rows, and how many of them the information spans.
  int directions = 0, rank = 0;
  /// The ratio of the largest and smallest information along those directions.
  double condition = 1;
  /// By matrix entry. Infinite where undetermined.
  std::vector<double> standard_errors;
  /// How many degrees of freedom the fit takes from the waves, as opposed to the panels.
  double wave_leverage = 0;
};

/// With `with_penalty`, penalties count as information.
Identification identify(const Problem& problem, const Parameters& parameters, bool with_penalty,
                        Monitor& monitor);

/// The standard errors of `count` quantities from `first` on. Penalties count as information.
std::vector<double> delta_method(const Problem& problem, const Parameters& parameters,
                                 QuantityKind kind, int first, int count, Monitor& monitor);

}  // namespace csmarkov::detail

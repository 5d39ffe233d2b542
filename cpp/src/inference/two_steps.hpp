// Whether a panel's moves over two sightings agree with one matrix taken twice.
//
// Of three successive sightings a, b and c, a Markov chain draws c from row b alone. So for those
// who began in a, the number who end in c, less the sum of those chances, is a martingale.
#pragma once

#include <vector>

#include "csmarkov/study.hpp"

namespace csmarkov::detail {

/// Each is states x states, by the first sighting and the third, and is summed over people.
struct TwoSteps {
  std::vector<double> seen;
  /// Its mean and variance given the second sighting; and its mean given the first alone.
  std::vector<double> expected, variance, implied;
};

/// Sightings of a set of states, and those very far apart, are passed over.
TwoSteps count_two_steps(const Panel& panel, int states, const std::vector<double>& matrix);

}  // namespace csmarkov::detail

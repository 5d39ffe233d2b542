// Mixtures of Student's distributions, whose tails allow for breaks that the waves have not shown.
#pragma once

#include <vector>

namespace csmarkov::detail {

/// Their degrees of freedom. An even number gives the distribution function a closed form.
inline constexpr int kTailDof = 6;

struct Student {
  double weight, centre;
  /// The square of the scale.
  double variance;
};

/// The weights sum to one. Returns the mixture's mean, and the mean square about it.
Student moments(const std::vector<Student>& mixture);

/// The value below which the mixture has probability `chance`, which is between 0 and 1.
double quantile(const std::vector<Student>& mixture, double chance);

}  // namespace csmarkov::detail

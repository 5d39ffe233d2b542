// How far an estimate can be trusted, and which other optima are worth keeping.
#pragma once

#include <optional>
#include <vector>

#include "inference/identification.hpp"
#include "optimise/estimate.hpp"

namespace csmarkov::detail {

/// A 95% interval with a larger standard error is as wide as the range of a probability.
inline constexpr double kWeakStandardError = 0.25;

/// A clearly different matrix that the data do not reject.
struct Rival {
  /// How much worse its objective is, and the largest difference in an entry.
  double gap, distance;
};

struct Health {
  Identification information;
  /// Over the informed rows. NaN without sample sizes, or if the model is too large.
  double largest_standard_error = 0;
  double dispersion = 0;
  std::optional<Rival> nearest_rival;
  /// The other optima that could win in a bootstrap replicate, best first.
  std::vector<Parameters> rivals;
};

/// `sized` is whether the counts are of real samples.
Health assess(const Problem& problem, const Estimate& found, bool sized, Monitor& monitor,
              const std::vector<Contrast>& contrasts = {});

/// The waves' deviance over its degrees of freedom; NaN without sample sizes or any to spare.
double dispersion(double divergence, double residual_dof, bool sized);

/// Whether a finer model earns its parameters by its `gain` in the objective. A dispersion below
/// one, or NaN, counts as one.
bool is_supported(double gain, int further_parameters, double dispersion);

}  // namespace csmarkov::detail

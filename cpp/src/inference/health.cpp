#include "inference/health.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace csmarkov::detail {
namespace {

/// A rival lies inside the 95% profile interval, half of chi-square(1), and differs by as much as
/// an interval with a weak standard error reaches.
constexpr double kRivalGap = 1.92, kRivalDistance = 2 * kWeakStandardError;
/// Symmetric solutions fit exactly as well. A smaller difference between them is enough.
constexpr double kTieGap = 1e-3, kTieDistance = 0.1;
/// Optima further behind than this many units of dispersion cannot win in a bootstrap replicate.
constexpr double kKeptGap = 100;
constexpr std::size_t kKeptNumbers = 200'000;
/// With no more residual degrees of freedom than this, the dispersion is not measured.
constexpr double kLeastResidualDof = 0.5;
/// The gain in deviance that each further parameter must bring, in units of dispersion. It is twice
/// what AIC asks, as finer groups add much noise.
constexpr double kSupportedRatio = 4;

using Points = std::vector<std::pair<double, const Parameters*>>;

// Every optimum and tie that the search kept, best first, with how far it is behind the estimate.
Points list_optima(const Estimate& found) {
  Points points;
  for (const Optimum& optimum : found.search.optima) {
    const double gap = optimum.value - found.score.minimised();
    points.emplace_back(gap, &optimum.parameters);
    for (const Parameters& tie : optimum.ties) points.emplace_back(gap, &tie);
  }
  return points;
}

// Only the entries that the information determines are compared.
std::optional<Rival> nearest_rival(const Points& optima, const Parameters& best,
                                   const std::vector<double>& errors, bool sized) {
  for (const auto& [gap, point] : optima) {
    if (gap > (sized ? kRivalGap : kTieGap)) break;
    double distance = 0;
    for (std::size_t i = 0; i < errors.size(); ++i) {
      if (std::isfinite(errors[i])) distance = std::max(distance, std::abs((*point)[i] - best[i]));
    }
    if (distance > (gap < kTieGap ? kTieDistance : kRivalDistance)) {
      return Rival{std::max(gap, 0.0), distance};
    }
  }
  return {};
}

}  // namespace

Health assess(const Problem& problem, const Estimate& found, bool sized, Monitor& monitor,
              const std::vector<Contrast>& contrasts) {
  Health health;
  const Identification& information = health.information =
      identify(problem, found.parameters, monitor, contrasts);
  for (const double error : information.standard_errors) {
    health.largest_standard_error = std::fmax(health.largest_standard_error, error);
  }
  if (!sized || !information.assessed) health.largest_standard_error = NAN;
  health.dispersion = dispersion(found.score.divergence, information.residual_dof, sized);
  const Points optima = list_optima(found);
  health.nearest_rival =
      nearest_rival(optima, found.parameters, information.standard_errors, sized);
  const std::size_t most = std::max<std::size_t>(kKeptNumbers / found.parameters.size(), 2);
  for (std::size_t i = 1; i < optima.size() && health.rivals.size() < most; ++i) {
    if (optima[i].first < kKeptGap * std::fmax(1, health.dispersion)) {
      health.rivals.push_back(*optima[i].second);
    }
  }
  return health;
}

double dispersion(double divergence, double residual_dof, bool sized) {
  if (!sized || !(residual_dof > kLeastResidualDof)) return NAN;
  return 2 * std::max(divergence, 0.0) / residual_dof;
}

bool is_supported(double gain, int further_parameters, double dispersion) {
  return 2 * gain / std::fmax(1, dispersion) > kSupportedRatio * further_parameters;
}

}  // namespace csmarkov::detail

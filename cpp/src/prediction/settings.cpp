#include "prediction/settings.hpp"

#include <algorithm>
#include <cmath>

namespace csmarkov::detail {
namespace {

constexpr int kSettings = 1024;

/// The mean and the standard deviation of a logarithm.
struct LogNormal {
  double mean, deviation;
};

struct Prior {
  /// The four kinds of variance, of which only the ratios matter; and their total.
  LogNormal noise, shock, trend, momentum, total;
  LogNormal trend_decay, momentum_decay;
  /// The design effect less one.
  LogNormal clustering;
};

/// A slower decay would lose the level's variance to rounding.
constexpr double kLeastDecay = 0.002;

// Newton's method converges from 0, as the distribution function is concave on each side of it.
double normal_quantile(double chance) {
  double z = 0;
  for (int iteration = 0; iteration < 20; ++iteration) {
    z += (chance - std::erfc(-z / std::sqrt(2.0)) / 2) * 2.5066282746310002 * std::exp(z * z / 2);
  }
  return z;
}

// The index's point of the Halton sequence in a base.
double value_of(const LogNormal& prior, int index, int base) {
  double chance = 0, place = 1;
  for (; index > 0; index /= base) chance += (place /= base) * (index % base);
  return std::exp(prior.mean + prior.deviation * normal_quantile(chance));
}

// Each variance is divided by about what a unit of it adds to the roughness.
std::vector<Setting> spread(const Prior& prior, const Tolerance& tolerance) {
  std::vector<Setting> settings;
  for (int i = 1; i <= kSettings; ++i) {
    const double noise = value_of(prior.noise, i, 2), shock = value_of(prior.shock, i, 5);
    const double trend = value_of(prior.trend, i, 7), momentum = value_of(prior.momentum, i, 11);
    const double unit = value_of(prior.total, i, 13) / (noise + shock + trend + momentum);
    settings.push_back({unit * noise / 6,
                        1 + value_of(prior.clustering, i, 17),
                        unit * shock / 2,
                        {unit * trend, std::max(value_of(prior.trend_decay, i, 3), kLeastDecay)},
                        {unit * momentum * 1.5, value_of(prior.momentum_decay, i, 19)},
                        tolerance});
  }
  return settings;
}

// The numbers were fitted to real series, as docs/forecasting.md tells. Saved models depend on
// them.
School make_cautious() {
  Prior prior;
  prior.noise = {0, 2.97};
  prior.shock = {-0.06, 2.06};
  prior.trend = {-4.79, 2.71};
  prior.momentum = {-1.03, 1.67};
  prior.total = {0.14, 0.19};
  prior.trend_decay = {-1.98, 2.21};
  prior.momentum_decay = {-0.03, 0.4};
  prior.clustering = {-1.83, 1};
  Tolerance tolerance;
  tolerance.dof = 8.3;
  tolerance.adaptation = 0.23;
  tolerance.excess = 0.039;
  School school;
  school.settings = spread(prior, tolerance);
  school.pooling = 0.54;
  school.trend_of_drift = 0.035;
  school.trend_of_roughness = 0.015;
  school.own_power = 1;
  school.others_power = 1;
  return school;
}

School make_decisive() {
  Prior prior;
  prior.noise = {0, 2.37};
  prior.shock = {0.07, 1.87};
  prior.trend = {-4.78, 3.46};
  prior.momentum = {-0.95, 1.01};
  prior.total = {1.72, 0.49};
  prior.trend_decay = {-2.67, 2.23};
  prior.momentum_decay = {-0.89, 0.4};
  prior.clustering = {-1.98, 1};
  Tolerance tolerance;
  tolerance.dof = 6.2;
  tolerance.adaptation = 0.23;
  tolerance.excess = 0.024;
  School school;
  school.settings = spread(prior, tolerance);
  school.pooling = 0.70;
  school.trend_of_drift = 0.042;
  school.trend_of_roughness = 0.021;
  school.own_power = 2.9;
  school.others_power = 5.8;
  return school;
}

}  // namespace

// A school is never destroyed, since a daemon thread may read it while the program exits.
const School& cautious_school() {
  static const School& school = *new School(make_cautious());
  return school;
}

const School& decisive_school() {
  static const School& school = *new School(make_decisive());
  return school;
}

}  // namespace csmarkov::detail

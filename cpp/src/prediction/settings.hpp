// The ways in which a share may wander, over which a prediction averages.
#pragma once

#include <vector>

namespace csmarkov::detail {

/// A slope that fades at the rate `decay`, and is renewed by shocks: an Ornstein-Uhlenbeck process.
struct Slope {
  double variance, decay;
};

/// How a filter takes surprises.
struct Tolerance {
  /// They have Student's distribution with so many degrees of freedom.
  double dof;
  /// The share of one that goes into the volatility.
  double adaptation;
  /// The share of a large one's excess variance that is put down to a break or a stray wave.
  double excess;
};

/// Time is in the usual spacing of the waves, and variances are in the series' own roughness.
struct Setting {
  /// A wave is off by `noise`, and by its sampling variance times `design_effect`.
  double noise, design_effect;
  /// Of lasting shocks to the level.
  double shock;
  /// A trend that lasts, and momentum that is spent within a wave or two.
  Slope trend, momentum;
  Tolerance tolerance;
};

/// A prior over settings, and a way to weigh them. It is the same for every series.
struct School {
  /// An even spread over the prior.
  std::vector<Setting> settings;
  /// How far a state's roughness and drift are drawn towards the mean of all the states'.
  double pooling;
  /// The first trend's variance, as shares of the squared drift and of the roughness.
  double trend_of_drift, trend_of_roughness;
  /// The powers of a state's own likelihood, and of the others', in the weight of a setting.
  double own_power, others_power;
};

/// It weighs settings by Bayes' rule, and is the better of the two far ahead.
const School& cautious_school();
/// It keeps the few settings that suit all states best, and is the better at the next wave.
const School& decisive_school();

}  // namespace csmarkov::detail

// The Kalman filter of one series under one setting. The level is the integral of two slopes, plus
// shocks. It runs in continuous time, so that waves may be uneven.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "prediction/settings.hpp"

namespace csmarkov::detail {

/// What a span of time does to a slope and its integral.
struct Fading {
  Fading(const Slope& slope, double span) {
    const double lost = -std::expm1(-slope.decay * span);
    const double renewed = lost * (2 - lost) / (2 * slope.decay);
    kept = 1 - lost;
    carried = lost / slope.decay;
    slope_variance = slope.variance * renewed;
    covariance = slope.variance * carried * carried / 2;
    level_variance =
        slope.variance * std::max(span - 2 * carried + renewed, 0.0) / (slope.decay * slope.decay);
  }

  double kept, carried, slope_variance, covariance, level_variance;
};

struct Move {
  Move(const Setting& setting, double span)
      : trend(setting.trend, span), momentum(setting.momentum, span), shock(setting.shock * span) {}

  Fading trend, momentum;
  double shock;
};

/// A wave's departure from what was expected.
struct Surprise {
  /// Its variance before it was seen, and its square over that.
  double variance, score;
  /// The departure over the variance with which it was then weighed, and the Kalman gains.
  double pull;
  std::array<double, 3> gain;
};

/// A normal belief about the level (l), the trend (t) and the momentum (m).
struct Belief {
  Belief after(const Move& move) const {
    const Fading &a = move.trend, &b = move.momentum;
    const double with_trend = lt + a.carried * tt + b.carried * tm;
    const double with_momentum = lm + a.carried * tm + b.carried * mm;
    return {l + a.carried * t + b.carried * m,
            a.kept * t,
            b.kept * m,
            ll + a.carried * (lt + with_trend) + b.carried * (lm + with_momentum) +
                volatility * (move.shock + a.level_variance + b.level_variance),
            a.kept * with_trend + volatility * a.covariance,
            b.kept * with_momentum + volatility * b.covariance,
            a.kept * a.kept * tt + volatility * a.slope_variance,
            a.kept * b.kept * tm,
            b.kept * b.kept * mm + volatility * b.slope_variance,
            volatility};
  }

  double noise(const Setting& setting, double sampling) const {
    return setting.design_effect * sampling + volatility * setting.noise;
  }

  /// Takes in a wave, after `move`.
  Surprise see(const Setting& setting, const Move& move, double value, double sampling) {
    const auto [dof, adaptation, share] = setting.tolerance;
    double error = noise(setting, sampling);
    const double departure = value - l, variance = ll + error, shock = volatility * move.shock;
    const double score = departure * departure / variance;
    volatility *= 1 + adaptation * (score * (dof + 1) / (dof + score) - 1);
    volatility = std::clamp(volatility, 1e-8, 1e8);
    // A break moves the level and a stray wave nothing, so neither is taken for a new trend.
    const double excess = share * variance * std::max(score - 1, 0.0);
    const double stray = excess * error / (shock + error);
    ll += excess - stray;
    error += stray;
    const double precision = 1 / (ll + error);
    const std::array<double, 3> gain{ll * precision, lt * precision, lm * precision};
    l += gain[0] * departure;
    t += gain[1] * departure;
    m += gain[2] * departure;
    tt -= gain[1] * lt;
    tm -= gain[1] * lm;
    mm -= gain[2] * lm;
    ll = gain[0] * error;
    lt = gain[1] * error;
    lm = gain[2] * error;
    return {variance, score, departure * precision, gain};
  }

  double l, t, m;
  double ll, lt, lm, tt, tm, mm;
  /// A factor on the setting's variances, which follows the size of recent surprises.
  double volatility;
};

/// One state's waves, in the units of a setting. Times rise.
struct Series {
  std::vector<double> times, values, sampling;
  /// The variance of the trend at the first wave.
  double first_trend = 0;
  /// What a unit of the values stands for, and whether they are departures from a curve.
  double unit = 1;
  bool about_curve = false;
  /// The standard error of that curve at the last wave, and its relative growth in a unit of time.
  double curve_error = 0, curve_growth = 0;
  /// The variance of an angle that comes of rounding, where there are no sizes.
  double rounding = 0;

  /// After the first wave, before which nothing was known of the level.
  Belief first_belief(const Setting& setting) const;
};

struct Filtered {
  Belief last;
  /// Of the waves after the first, up to a constant.
  double log_likelihood = 0;
};

class Monitor;

/// For each series, which all have the same times, the result of each setting.
std::vector<std::vector<Filtered>> filter(const std::vector<Series>& all,
                                          const std::vector<Setting>& settings, Monitor& monitor);

/// The mean of the level at each of `times`, given all the waves. Before the first it is constant.
std::vector<double> smooth(const Series& series, const Setting& setting,
                           const std::vector<double>& times);

}  // namespace csmarkov::detail

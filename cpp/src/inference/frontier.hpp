// Judges the points that a search for one bound of a profile tries, and keeps the furthest.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "inference/quantity.hpp"
#include "likelihood/objective.hpp"
#include "optimise/descent.hpp"
#include "optimise/optima.hpp"
#include "support/parallel.hpp"

namespace csmarkov::detail {

/// A bound has settled when a fresh run moves it by less than this.
inline constexpr double kBoundPrecision = 2e-5;
/// The share of `drop` by which a point may lie outside the region.
inline constexpr double kRegionSlack = 1e-4;

/// The region is where the objective is at most `ceiling`, which is `drop` above the estimate's.
/// A value is the quantity times `sign`, so that lower is always further.
class Frontier {
 public:
  Frontier(Objective& objective, Quantity& quantity, double sign, double ceiling, double drop,
           Monitor& monitor)
      : objective_(objective),
        quantity_(quantity),
        sign_(sign),
        ceiling_(ceiling),
        drop_(drop),
        monitor_(monitor) {}

  Objective& objective() { return objective_; }
  Monitor& monitor() { return monitor_; }
  double drop() const { return drop_; }

  double value_at(const Parameters& point) { return sign_ * quantity_.evaluate(point, slopes_); }

  /// Forgets the furthest point. `start` lies in the region.
  void begin(const Parameters& start) {
    furthest_ = start;
    furthest_value_ = value_at(start);
  }

  /// Returns whether the point is inside.
  bool visit(const Parameters& point) {
    monitor_.check();
    value_ = value_at(point);
    excess_ = objective_.value(point) - ceiling_;
    least_excess_ = std::min(least_excess_, excess_);
    if (is_inside() && value_ < furthest_value_) {
      furthest_ = point;
      furthest_value_ = value_;
    }
    return is_inside();
  }

  /// Of the last visit: the value, its slope by a parameter, and the objective less the ceiling.
  double value() const { return value_; }
  double slope(int parameter) const { return sign_ * slopes_[parameter]; }
  double excess() const { return excess_; }
  bool is_inside() const { return excess_ <= drop_ * kRegionSlack; }

  const Parameters& furthest() const { return furthest_; }
  double furthest_value() const { return furthest_value_; }
  /// The least value that the quantity's range allows.
  double end() const { return sign_ > 0 ? quantity_.least() : -quantity_.greatest(); }
  /// Over all visits.
  double least_objective() const { return ceiling_ + least_excess_; }

 private:
  Objective& objective_;
  Quantity& quantity_;
  const double sign_, ceiling_, drop_;
  Monitor& monitor_;
  Parameters furthest_;
  std::vector<double> slopes_;
  double value_ = 0, excess_ = 0, furthest_value_ = 0, least_excess_ = kInfinity;
};

}  // namespace csmarkov::detail

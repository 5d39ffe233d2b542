// What lets a descent end early: it cannot catch up with the others, or it has joined one of them.
#pragma once

#include <vector>

#include "optimise/descent.hpp"
#include "optimise/optima.hpp"

namespace csmarkov::detail {

struct Race {
  /// Give up when the pace of descent cannot bring the value below this.
  double to_beat = kInfinity;
  /// The optima that earlier descents reached, if any.
  const std::vector<Optimum>* known = nullptr;
};

/// Follows the values of one Newton descent.
class Pace {
 public:
  void begin(double value) { values_.assign(1, value); }
  void add(double value) { values_.push_back(value); }

  bool is_too_slow(const Race& race) const;
  /// The known optimum that the descent is about to reach, or null. `tolerance` is the descent's.
  const Optimum* destination(const Race& race, const Parameters& parameters,
                             double tolerance) const;

 private:
  std::vector<double> values_;
};

}  // namespace csmarkov::detail

// The distinct optima that a search has reached.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "likelihood/layout.hpp"

namespace csmarkov::detail {

/// Points are taken for the same unless an entry differs by this much.
inline constexpr double kDistinctEntry = 0.05;

/// Whether the first `count` parameters, or by default all, differ by less than `distance`.
inline bool are_within(double distance, const Parameters& a, const Parameters& b, int count = -1) {
  return std::equal(a.begin(), count < 0 ? a.end() : a.begin() + count, b.begin(),
                    [=](double x, double y) { return std::abs(x - y) < distance; });
}

struct Optimum {
  Parameters parameters;
  double value;
  /// How many descents reached this value without setting out from it.
  int finds = 1;
  /// Points of the same value with other matrices: the surface is flat there, or symmetric.
  std::vector<Parameters> ties = {};
};

/// The best few, best first. Values within `agreement` of each other count as one optimum.
class Optima {
 public:
  Optima(const Layout& layout, double agreement)
      : matrix_entries_(layout.matrix_entries), agreement_(agreement) {}

  /// `origin` is the value of the optimum that the descent set out from, if any.
  /// Returns whether this is a new best.
  bool add(const Parameters& parameters, double value, double origin);

  /// Makes this point stand for the best optimum, if it is as good.
  void prefer(const Parameters& parameters, double value);

  const std::vector<Optimum>& ranked() const { return ranked_; }
  const Optimum& best() const { return ranked_.front(); }
  bool empty() const { return ranked_.empty(); }

 private:
  bool differ(const Parameters& a, const Parameters& b) const;

  int matrix_entries_;
  double agreement_;
  std::vector<Optimum> ranked_;
};

}  // namespace csmarkov::detail

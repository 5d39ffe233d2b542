// What the local optimisers share.
#pragma once

#include <limits>

namespace csmarkov::detail {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

struct Stopping {
  /// Stop when a step promises less than this, in units of log-likelihood.
  double tolerance;
  int iterations;
  /// Give up when the pace of descent cannot bring the value below this.
  double to_beat = kInfinity;
};

struct Descent {
  double value = kInfinity;
  /// Whether it came to rest, as opposed to giving up or running out of iterations.
  bool settled = false;
  /// An estimate of the multiplications spent. Searches budget by this, never by the clock.
  double work = 0;
  int iterations = 0;
};

}  // namespace csmarkov::detail

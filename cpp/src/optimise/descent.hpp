// What the local optimisers share.
#pragma once

#include <limits>

namespace csmarkov::detail {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

struct Stopping {
  /// Stop when a step promises less than this, in units of log-likelihood.
  double tolerance;
  int iterations;
  /// Stop, unsettled, after this many multiplications.
  double work = kInfinity;
};

struct Descent {
  double value = kInfinity;
  /// Whether it came to rest, as opposed to giving up or running out of iterations.
  bool settled = false;
  /// An estimate of the multiplications spent. Searches budget by this, never by the clock.
  double work = 0;
  int iterations = 0;
  /// Whether it stopped because a sparse point had filled up, too far for Newton's method.
  bool overflowed = false;
};

}  // namespace csmarkov::detail

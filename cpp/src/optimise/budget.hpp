// How much a search may do at each effort. Work counts multiplications, never time.
#pragma once

#include "csmarkov/estimator.hpp"

namespace csmarkov::detail {

struct Budget {
  /// Enough starts: when they all agree; when they do not, in a plain model and in any other; when
  /// the best is seldom found; and in any case.
  int easy_starts, plain_starts, hard_starts, rare_starts, most_starts;
  /// How many times the best value must be found, and from how many on it is not seldom.
  int finds, common_finds;
  /// Past `ample_work`, only the finds are waited for. Past `most_work`, nothing is.
  double ample_work, most_work;
  /// No descent goes on past this, which takes minutes.
  double most_descent_work;
};

constexpr Budget budget_of(Effort effort) {
  if (effort == Effort::kQuick) return {12, 24, 32, 32, 36, 2, 4, 1e8, 2e8, 2e11};
  if (effort == Effort::kAuto) return {32, 32, 128, 512, 1024, 4, 12, 2e9, 8e9, 4e11};
  return {512, 512, 4096, 4096, 65536, 12, 256, 3e10, 6e10, 3e12};
}

}  // namespace csmarkov::detail

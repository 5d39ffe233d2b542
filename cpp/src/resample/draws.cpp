#include "resample/draws.hpp"

#include <algorithm>

namespace csmarkov::detail {
namespace {

constexpr double kSmallMean = 24;

// Walks up the cumulative distribution, which takes about as many steps as the mean.
double draw_by_inversion(double trials, double probability, Random& random) {
  const double odds = probability / (1 - probability);
  double mass = std::exp(trials * std::log1p(-probability)), left = random.uniform(), count = 0;
  while (left > mass && count < trials && mass > 0) {
    left -= mass;
    mass *= odds * (trials - count) / (count + 1);
    ++count;
  }
  return count;
}

}  // namespace

// The r-th smallest of n uniforms is Beta(r, n + 1 - r), and those on either side of it are uniform
// again. Taking r near the mean leaves a binomial whose mean is about the square root of this one.
double draw_binomial(double trials, double probability, Random& random) {
  if (!(trials > 0 && probability > 0)) return 0;
  if (probability >= 1) return trials;
  if (probability > 0.5) return trials - draw_binomial(trials, 1 - probability, random);
  if (trials * probability < kSmallMean) return draw_by_inversion(trials, probability, random);
  const double rank = std::floor(trials * probability), below = random.gamma(rank);
  const double split = below / (below + random.gamma(trials + 1 - rank));
  if (split > probability) return draw_binomial(rank - 1, probability / split, random);
  return rank + draw_binomial(trials - rank, (probability - split) / (1 - split), random);
}

void add_multinomial(double trials, int size, const double* weights, Random& random,
                     double* counts) {
  // Sums taken afresh give the last positive weight a probability of exactly one.
  for (int k = 0; k < size && trials > 0; ++k) {
    double rest = 0;
    for (int later = k; later < size; ++later) rest += weights[later];
    const double drawn = draw_binomial(trials, weights[k] / rest, random);
    counts[k] += drawn;
    trials -= drawn;
  }
}

}  // namespace csmarkov::detail

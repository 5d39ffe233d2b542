// Binomial and multinomial draws, against their distributions.
#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "moments.hpp"
#include "resample/draws.hpp"

using namespace csmarkov::detail;

TEST_CASE("binomial draws have the right moments") {
  Random random({1});
  for (const double trials : {5.0, 300.0, 1e15}) {
    const double mean = 0.3 * trials, deviation = std::sqrt(0.21 * trials);
    double sum = 0, squares = 0;
    for (int draw = 0; draw < 20000; ++draw) {
      const double score = (draw_binomial(trials, 0.3, random) - mean) / deviation;
      sum += score;
      squares += score * score;
    }
    CHECK(near(sum / 20000, 0, 0.03));
    CHECK(near(squares / 20000, 1, 0.04));
  }
}

TEST_CASE("binomial draws have the binomial distribution") {
  constexpr int kDraws = 100'000;
  Random random({2});
  // By inversion, on either side of the mean at which splitting begins, and by reflection.
  for (const auto& [trials, p] :
       {std::pair{1, 0.5}, {10, 0.2}, {47, 0.5}, {48, 0.5}, {100, 0.25}, {70, 0.6}, {5000, 0.97}}) {
    std::vector<int> tally(trials + 1);
    for (int draw = 0; draw < kDraws; ++draw) {
      ++tally.at(static_cast<std::size_t>(draw_binomial(trials, p, random)));
    }
    double excess = 0, distance = 0;
    for (int k = 0; k <= trials; ++k) {
      const double ways =
          std::lgamma(trials + 1) - std::lgamma(k + 1) - std::lgamma(trials - k + 1);
      const double mass = std::exp(ways + k * std::log(p) + (trials - k) * std::log1p(-p));
      excess += 1.0 * tally[k] / kDraws - mass;
      distance = std::max(distance, std::abs(excess));
    }
    // By the Dvoretzky-Kiefer-Wolfowitz inequality, chance exceeds this less than once in 10^5.
    CHECK(distance < 2.5 / std::sqrt(kDraws));
  }
}

TEST_CASE("a rare event among very many trials is Poisson") {
  Random random({3});
  std::vector<double> sample(20'000);
  for (double& count : sample) count = draw_binomial(1e18, 3e-18, random);
  CHECK(has_moments(sample, 3, 3));
}

TEST_CASE("certain outcomes are exact") {
  Random random({4});
  CHECK(draw_binomial(0, 0.5, random) == 0);
  CHECK(draw_binomial(9, 0, random) == 0);
  CHECK(draw_binomial(1e20, 1, random) == 1e20);
}

TEST_CASE("a multinomial draw adds all its trials, and none where there is no weight") {
  Random random({5});
  const double weights[] = {2, 0, 5, 3, 0};
  std::vector<double> first, second;
  int faults = 0;
  for (int draw = 0; draw < 20'000; ++draw) {
    double counts[] = {0, 7, 0, 0, 0};
    add_multinomial(200, 5, weights, random, counts);
    faults += counts[1] != 7 || counts[4] != 0 || counts[0] + counts[2] + counts[3] != 200;
    first.push_back(counts[0]);
    second.push_back(counts[2]);
  }
  CHECK(faults == 0);
  CHECK(has_moments(first, 40, 200 * 0.2 * 0.8));
  CHECK(has_moments(second, 100, 200 * 0.5 * 0.5));
  CHECK(has_covariance(first, 40, second, 100, -200 * 0.2 * 0.5));
}

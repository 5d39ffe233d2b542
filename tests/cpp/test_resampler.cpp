// The data of bootstrap replicates, against the moments of their sampling schemes.
#include <doctest/doctest.h>

#include <algorithm>
#include <numeric>

#include "moments.hpp"
#include "resample/resampler.hpp"

using namespace csmarkov;
using namespace csmarkov::detail;
using doctest::Contains;

namespace {

constexpr int kReplicates = 10'000;

using Sample = std::vector<double>;

/// A sample for each cell of the waves, and then for each person.
std::vector<Sample> draw_samples(const Study& study, const Resampling& options,
                                 const Model& model = {}, const Parameters& estimate = {}) {
  const Problem problem(study, model);
  const Resampler resampler(problem, options, estimate);
  std::vector<Sample> samples;
  Weights weights;
  for (int replicate = 0; replicate < kReplicates; ++replicate) {
    resampler.draw(replicate, weights);
    Sample all = weights.counts;
    for (const Sample& people : weights.people) all.insert(all.end(), people.begin(), people.end());
    samples.resize(all.size());
    for (std::size_t i = 0; i < all.size(); ++i) samples[i].push_back(all[i]);
  }
  return samples;
}

Nearness always_sum_to(const std::vector<Sample>& samples, int first, int count, double total) {
  Sample sums(kReplicates);
  for (int i = first; i < first + count; ++i) {
    for (int replicate = 0; replicate < kReplicates; ++replicate) {
      sums[replicate] += samples[i][replicate];
    }
  }
  return near(sums, Sample(kReplicates, total), 1e-11);
}

/// An anonymised cohort, seen at the start of its chain and two steps later.
Study cohort(int start, double first_size, double second_size) {
  return {
      2, {{start, {first_size, 0}}, {start + 2, {second_size, 0}, {WavePart{}}, 0}}, {}, {{start}}};
}

// The share of state 0 starts at 0.3. Two steps lead there with probability 0.84 from state 0 and
// 0.48 from state 1, which makes it 0.588.
const Parameters kCohortFit{0.9, 0.1, 0.3, 0.7, 0.3, 0.7};

}  // namespace

TEST_CASE("waves are independent multinomials, with the variance times the design effect") {
  const Study study{3, {{0, {120, 80, 0}}, {1, {10, 20, 70}}, {2, {0, 0, 0}}}};
  for (const double effect : {1.0, 4.0, 0.5}) {
    CAPTURE(effect);
    const auto counts = draw_samples(study, {false, effect, 9, 1});
    CHECK(has_moments(counts[0], 120, effect * 200 * 0.6 * 0.4));
    CHECK(has_moments(counts[4], 20, effect * 100 * 0.2 * 0.8));
    CHECK(has_covariance(counts[4], 20, counts[5], 70, -effect * 100 * 0.2 * 0.7));
    CHECK(has_covariance(counts[0], 120, counts[3], 10, 0));
    CHECK(always_sum_to(counts, 0, 2, 200));
    CHECK(always_sum_to(counts, 2, 1, 0));
    CHECK(always_sum_to(counts, 3, 3, 100));
    CHECK(always_sum_to(counts, 6, 3, 0));
  }
}

TEST_CASE("a wave keeps a size that is fractional, or smaller than its design effect") {
  const auto counts = draw_samples({2, {{0, {7.3, 3.1}}, {1, {0.3, 0.1}}}}, {false, 2, 1, 2});
  CHECK(always_sum_to(counts, 0, 2, 10.4));
  CHECK(always_sum_to(counts, 2, 2, 0.4));
  // They are samples of 5 and of 1.
  CHECK(has_moments(counts[0], 7.3, 7.3 * 3.1 / 5));
  CHECK(has_moments(counts[2], 0.3, 0.3 * 0.1));
}

TEST_CASE("with a Dirichlet prior, a wave is Dirichlet-multinomial") {
  const Sample observed{28, 12, 0};
  for (const double effect : {1.0, 4.0}) {
    const auto counts = draw_samples({3, {{0, observed}}}, {true, effect, 1, 3});
    const double n = 40 / effect, concentration = 3 + n;
    for (int k = 0; k < 3; ++k) {
      INFO("effect ", effect, ", state ", k);
      const double p = (1 + observed[k] / effect) / concentration;
      const double variance = n * p * (1 - p) * (n + concentration) / (1 + concentration);
      CHECK(has_moments(counts[k], 40 * p, effect * effect * variance));
    }
  }
}

TEST_CASE("the prior puts nobody where the mask allows nobody") {
  // Everyone leaves state 0, and nobody enters it.
  const Model model{0, {false, true, true, false, true, true, false, true, true}};
  const auto counts = draw_samples({3, {{1, {0, 8, 0}}, {0, {0, 7, 0}}}}, {true, 1, 1, 4}, model);
  CHECK(always_sum_to(counts, 0, 1, 0));
  CHECK(has_mean(counts[2], 8.0 / (8 + 2)));
  CHECK(has_mean(counts[3], 7.0 / (7 + 3)));
}

TEST_CASE("people are drawn with replacement within their panel, and keep their weights") {
  Panel plain;
  plain.times = plain.states = std::vector<int>(12, 0);
  plain.offsets.resize(13);
  std::iota(plain.offsets.begin(), plain.offsets.end(), 0);
  Panel weighted = plain;
  weighted.weights.assign(12, 1);
  weighted.weights.back() = 2.5;
  for (const double effect : {1.0, 3.0}) {
    CAPTURE(effect);
    const auto people = draw_samples({2, {}, {plain, Panel{}, weighted}}, {false, 9, effect, 5});
    const double variance = effect * (1 - 1.0 / 12);
    CHECK(always_sum_to(people, 0, 12, 12));
    CHECK(has_moments(people[0], 1, variance));
    CHECK(has_moments(people[23], 2.5, 2.5 * 2.5 * variance));
    CHECK(has_covariance(people[0], 1, people[1], 1, -effect / 12));
    CHECK(has_covariance(people[0], 1, people[12], 1, 0));
  }
}

TEST_CASE("an anonymised cohort is the same people moved on by the fit") {
  for (const double effect : {1.0, 2.0}) {
    CAPTURE(effect);
    const auto counts = draw_samples(cohort(0, 100, 100), {false, effect, 1, 6}, {}, kCohortFit);
    CHECK(has_moments(counts[0], 30, effect * 100 * 0.3 * 0.7));
    CHECK(has_moments(counts[2], 58.8, effect * 100 * 0.588 * 0.412));
    CHECK(has_covariance(counts[0], 30, counts[2], 58.8, effect * 100 * 0.3 * 0.7 * (0.84 - 0.48)));
  }
}

TEST_CASE("people leave and join a cohort at random") {
  for (const double size : {1.0, 50.0, 300.0}) {
    CAPTURE(size);
    const auto counts = draw_samples(cohort(0, 100, size), {false, 1, 1, 7}, {}, kCohortFit);
    CHECK(always_sum_to(counts, 2, 2, size));
    CHECK(has_mean(counts[2], 0.588 * size));
    if (size == 1) continue;
    // Only those in both waves tie them together.
    CHECK(has_covariance(counts[0], 30, counts[2], 0.588 * size,
                         std::min(size, 100.0) * 0.3 * 0.7 * (0.84 - 0.48)));
  }
}

TEST_CASE("a cohort is simulated from the start of its chain") {
  const auto counts = draw_samples(cohort(5, 100, 100), {false, 1, 1, 8}, {}, kCohortFit);
  CHECK(has_mean(counts[0], 30));
}

TEST_CASE("a replicate's data depend on its seed and number alone") {
  const Problem problem({2, {{0, {5000, 5000}}, {1, {4000, 6000}}}}, {});
  Weights weights;
  const auto draw = [&](std::uint64_t seed, int replicate) {
    Resampler(problem, {false, 1, 1, seed}).draw(replicate, weights);
    return weights.counts;
  };
  const Sample first = draw(1, 2);
  CHECK(draw(1, 3) != first);
  CHECK(draw(2, 2) != first);
  CHECK(draw(2, 1) != first);
  CHECK(draw(1, 2) == first);
}

TEST_CASE("a resampler refuses what it cannot draw") {
  Study study = cohort(0, 10, 10);
  CHECK_THROWS_WITH_AS(Resampler(Problem(study, {}), {false, 0}, kCohortFit),
                       Contains("design effect is 0"), InputError);
  CHECK_THROWS_WITH_AS(Resampler(Problem(study, {}), {}), Contains("0 parameters"), InputError);
  study.chains.push_back({});
  CHECK_THROWS_WITH_AS(Resampler(Problem(study, {}), {}, kCohortFit), Contains("single matrix"),
                       InputError);
}

#include <doctest/doctest.h>

#include <algorithm>
#include <numeric>

#include "baselines/baseline.hpp"
#include "near.hpp"
#include "resample/draws.hpp"
#include "studies.hpp"

using namespace csmarkov;
using namespace csmarkov::detail;
using doctest::Contains;

namespace {

Parameters fitted(const Study& study, const Model& model) {
  FitResult result = fit(study, model, {4});
  result.transition.insert(result.transition.end(), result.initial.begin(), result.initial.end());
  return result.transition;
}

}  // namespace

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

TEST_CASE("a bootstrap may be cut anywhere") {
  Study cohort{2};
  cohort.waves = {{0, {90, 10}}, {1, {75, 25}}, {3, {60, 40}}};
  cohort.waves[1].previous = 0;
  cohort.waves[2].previous = 1;
  for (const auto& [study, memory] : {std::pair{mixture(2), 1}, {cohort, 0}}) {
    const Problem problem(study, {memory});
    const Parameters estimate = fitted(study, {memory});
    Monitor monitor;
    const auto run = [&](Chunk chunk) {
      return bootstrap(problem, estimate, {estimate}, {true, 2, 2, 5}, 1, chunk, monitor).values;
    };
    const std::vector<double> whole = run({0, 12, 3}), tail = run({7, 5, 1});
    CHECK(std::equal(tail.rbegin(), tail.rend(), whole.rbegin()));
    CHECK(!std::equal(tail.begin(), tail.end(), whole.begin()));
  }
}

TEST_CASE("the parts of a deal hold out everyone once") {
  const Problem problem(mixture(2), {});
  std::vector<double> times_held(60);
  Weights training, held_out;
  for (int part = 0; part < 7; ++part) {
    split(problem, {{}, part, 7, 99}, training, held_out);
    for (int person = 0; person < 60; ++person) {
      times_held[person] += held_out.people[0][person];
      CHECK(training.people[0][person] + held_out.people[0][person] == 1);
    }
  }
  CHECK(times_held == std::vector<double>(60, 1));
  CHECK_THROWS_WITH_AS(split(problem, {{6}}, training, held_out), Contains("wave 6"), InputError);
}

TEST_CASE("folds of every kind are scored") {
  const Validation validation{{{{2, 3}, 1, 3, 4}, {{}, 0, 0, 0, 4, 9}}, 1e-12, true};
  Monitor monitor;
  Study study = mixture(3);
  const Rows rows = validate_folds(Problem(study, {1}), validation, {2}, {0, 2, 2}, monitor);
  CHECK(rows.values[kError] > 0);
  CHECK(rows.values[rows.width + kError] > 0);
  study.panels.clear();
  const Problem waves(study, {});
  const Rows last =
      validate_baseline(waves, BaselineKind::kLastWave, validation, {1, 1, 1}, monitor);
  const std::vector<double>&known = study.waves[3].counts, &seen = study.waves[5].counts;
  const double ratio = (known[0] + known[1] + known[2]) / (seen[0] + seen[1] + seen[2]);
  double divergence = 0;
  for (int k = 0; k < 3; ++k) divergence += seen[k] * std::log(ratio * seen[k] / known[k]);
  CHECK(near(last.values[kError], divergence, 1e-10));
  // Through two waves the regression is exact.
  study.waves = {{0, {30, 10, 10}}, {2, {10, 10, 40}}};
  const Rows line = fit_baseline(Problem(study, {}), BaselineKind::kLogistic, monitor);
  CHECK(near(line.values[5], std::log(12) / 2, 1e-8));
}

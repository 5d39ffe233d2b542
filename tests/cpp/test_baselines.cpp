// The regression and the last wave, against closed forms.
#include <doctest/doctest.h>

#include <cmath>
#include <numeric>

#include "baselines/baseline.hpp"
#include "near.hpp"
#include "rows.hpp"
#include "studies.hpp"

using namespace csmarkov;
using namespace csmarkov::detail;
using doctest::Contains;

namespace {

using Numbers = std::vector<double>;

constexpr BaselineKind kLogistic = BaselineKind::kLogistic, kLastWave = BaselineKind::kLastWave;

Numbers parameters_of(const Study& study, BaselineKind kind) {
  Monitor monitor;
  const BaselineEstimate found = assess_baseline(Problem(study, {}), kind, monitor);
  CHECK(found.converged);
  return found.parameters;
}

Rows run_fold(const Study& study, BaselineKind kind, const Fold& fold, double floor = 0) {
  Monitor monitor;
  return validate_baseline(Problem(study, {}), kind, {{fold}, floor, true}, {0, 1, 1}, monitor);
}

/// `size` people, in proportion to exp(a_k + b_k time).
Numbers logistic_counts(const Numbers& line, int time, double size) {
  Numbers counts(line.size() / 2);
  for (std::size_t k = 0; k < counts.size(); ++k) {
    counts[k] = std::exp(line[k] + line[counts.size() + k] * time);
  }
  const double total = std::accumulate(counts.begin(), counts.end(), 0.0);
  for (double& count : counts) count *= size / total;
  return counts;
}

}  // namespace

TEST_CASE("the regression recovers exact logistic shares, at any origin and size") {
  for (const int origin : {0, 2000}) {
    for (const double size : {1e-3, 1e12}) {
      const Numbers line{0, 1 + 0.03 * origin, -2 - 0.05 * origin, 0, -0.03, 0.05};
      Study study{3};
      for (const int step : {0, 7, 30, 31, 60}) {
        study.waves.push_back({origin + step, logistic_counts(line, origin + step, size)});
      }
      CHECK(near(parameters_of(study, kLogistic), line, 1e-9, 1e-9));
    }
  }
}

TEST_CASE("the regression's residuals are orthogonal to a constant and to time") {
  Study study = mixture(5);
  study.panels.clear();
  const Numbers line = parameters_of(study, kLogistic);
  Numbers sums(10);
  for (const Wave& wave : study.waves) {
    const double size = std::accumulate(wave.counts.begin(), wave.counts.end(), 0.0);
    const Numbers expected = logistic_counts(line, wave.time, size);
    for (int k = 0; k < 5; ++k) {
      sums[k] += wave.counts[k] - expected[k];
      sums[5 + k] += wave.time * (wave.counts[k] - expected[k]);
    }
  }
  CHECK(near(sums, Numbers(10), 1e-8));
}

TEST_CASE("waves of one time give the regression no slope") {
  CHECK(near(parameters_of({2, {{4, {10, 20}}, {4, {10, 40}}}}, kLogistic), {0, std::log(3), 0, 0},
             1e-9));
}

TEST_CASE("a fold of the regression extends the line through the rest") {
  // The odds double at each step, and so are 8 at time 3.
  const Study study{2, {{0, {30, 30}}, {1, {20, 40}}, {2, {99, 1}}, {3, {10, 30}}}};
  const double last = 10 * std::log(0.25 * 9) + 30 * std::log(0.75 * 9 / 8);
  const Rows forecast = run_fold(study, kLogistic, {{}, 0, 0, 0, 1, 3});
  CHECK(near(cell(forecast, 0, kError), last, 1e-8));
  CHECK(near(cells(forecast, 0, kFoldColumns, 4), {0, 0, 0, std::log(2)}, 1e-9));
  CHECK(cell(forecast, 0, kConverged) == 1);
  CHECK(near(cell(run_fold(study, kLogistic, {{2, 3}}), 0, kError),
             last + 99 * std::log(0.99 * 5) + std::log(0.01 * 5 / 4), 1e-7));
}

TEST_CASE("the last wave pools its time, and is carried over empty and held-out waves") {
  const Study study{2, {{2, {1, 9}}, {0, {6, 2}}, {2, {19, 11}}, {3, {0, 0}}, {5, {4, 1}}}};
  CHECK(parameters_of(study, kLastWave) ==
        Numbers{0.5, 0.5, 0.75, 0.25, 0.5, 0.5, 0.5, 0.5, 0.8, 0.2});
  CHECK(near(cell(run_fold(study, kLastWave, {{4}}), 0, kError),
             4 * std::log(0.8 / 0.5) + std::log(0.2 / 0.5), 1e-14));
  CHECK(near(cell(run_fold(study, kLastWave, {{}, 0, 0, 0, 1, 5}), 0, kError),
             4 * std::log(0.8 / 0.75) + std::log(0.2 / 0.25), 1e-14));
}

TEST_CASE("a baseline scores a state that it has never seen at the floor") {
  const Study study{3, {{0, {20, 20, 0}}, {1, {30, 30, 0}}, {2, {4, 4, 2}}}};
  for (const BaselineKind kind : {kLogistic, kLastWave}) {
    const Rows rows = run_fold(study, kind, {{2}}, 1e-9);
    CHECK(cell(rows, 0, kImpossible) == 2);
    CHECK(near(cell(rows, 0, kError), 8 * std::log(0.8) + 2 * std::log(0.2 / 1e-9), 1e-6));
    CHECK(cell(run_fold(study, kind, {{2}}), 0, kError) == HUGE_VAL);
  }
}

TEST_CASE("a baseline's replicate is its closed form on the data drawn") {
  const Problem problem({2, {{0, {300, 100}}, {2, {150, 250}}}}, {});
  const Resampling resampling{true, 2, 1, 6};
  Monitor monitor;
  const Rows lines = bootstrap_baseline(problem, kLogistic, resampling, {0, 8, 2}, monitor);
  const Rows shares = bootstrap_baseline(problem, kLastWave, resampling, {0, 8, 2}, monitor);
  for (int replicate = 0; replicate < 8; ++replicate) {
    Weights weights;
    Resampler(problem, resampling).draw(replicate, weights);
    const Numbers& n = weights.counts;
    const double first = std::log(n[1] / n[0]), second = std::log(n[3] / n[2]);
    CHECK(near(cells(lines, replicate, 0, 4), {0, first, 0, (second - first) / 2}, 1e-9));
    CHECK(near(cells(shares, replicate, 0, 4), {n[0] / 400, n[1] / 400, n[2] / 400, n[3] / 400},
               1e-15));
  }
}

TEST_CASE("a baseline refuses panels, and folds that leave it nothing") {
  CHECK_THROWS_WITH_AS(parameters_of(mixture(2), kLogistic), Contains("cross-sections only"),
                       InputError);
  const Study study{2, {{0, {1, 2}}, {1, {3, 4}}}};
  CHECK_THROWS_WITH_AS(run_fold(study, kLastWave, {{0}}), Contains("carry forward"), InputError);
  CHECK_THROWS_WITH_AS(run_fold(study, kLogistic, {{0, 1}}), Contains("no observation"),
                       InputError);
}

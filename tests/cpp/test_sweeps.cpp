// Every sweep may be cut anywhere, run on any threads, and interrupted.
#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "baselines/baseline.hpp"
#include "near.hpp"
#include "studies.hpp"

using namespace csmarkov;
using namespace csmarkov::detail;
using doctest::Contains;

namespace {

using Sweep = std::function<Rows(const Chunk&, Monitor&)>;

/// Visits each kind of sweep, with `jobs` jobs to run.
void for_each_sweep(int jobs, const std::function<void(const Sweep&)>& visit) {
  Study study = mixture(2);
  const Problem mixed(study, {1});
  const Parameters estimate = fitted(study, {1});
  study.panels.clear();
  // These waves leave memory 2 open, so its fits show which random numbers they used.
  const Problem waves(study, {2});
  const Parameters open = fitted(study, {2});
  const Resampling resampling{true, 2, 2, 5};
  Validation validation{{}, 1e-12, true};
  for (int job = 0; job < jobs; ++job) {
    Fold fold = job % 3 == 2 ? Fold{{}, 0, 0, 0, 2 + job % 2, 5} : Fold{{1 + job % 5}, job % 2, 2};
    fold.seed = fold.deal = job;
    validation.folds.push_back(fold);
  }
  const auto named = [&](const std::string& name, const Sweep& run) {
    INFO(name);
    visit(run);
  };
  for (const Problem* problem : {&mixed, &waves}) {
    const Parameters& start = problem == &mixed ? estimate : open;
    named("bootstrap", [&](const Chunk& chunk, Monitor& monitor) {
      return bootstrap(*problem, start, {start}, resampling, 1, chunk, monitor);
    });
    named("folds", [&](const Chunk& chunk, Monitor& monitor) {
      return validate_folds(*problem, validation, {0, Effort::kQuick}, chunk, monitor);
    });
  }
  for (const BaselineKind kind : {BaselineKind::kLogistic, BaselineKind::kLastWave}) {
    named("a baseline's bootstrap", [&](const Chunk& chunk, Monitor& monitor) {
      return bootstrap_baseline(waves, kind, resampling, chunk, monitor);
    });
    named("a baseline's folds", [&](const Chunk& chunk, Monitor& monitor) {
      return validate_baseline(waves, kind, validation, chunk, monitor);
    });
  }
}

}  // namespace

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
  const auto line = assess_baseline(Problem(study, {}), BaselineKind::kLogistic, monitor);
  CHECK(near(line.parameters[5], std::log(12) / 2, 1e-8));
}

TEST_CASE("every sweep gives the same bits, whatever its chunks and threads") {
  for_each_sweep(9, [](const Sweep& run) {
    Monitor monitor;
    const Rows whole = run({0, 9, 1}, monitor);
    REQUIRE(whole.values.size() == 9u * whole.width);
    CHECK(near(run({0, 9, 3}, monitor).values, whole.values, 0));
    std::vector<double> joined;
    for (const Chunk& chunk : {Chunk{0, 1, 2}, {1, 0, 1}, {1, 3, 1}, {4, 5, 2}}) {
      const Rows part = run(chunk, monitor);
      joined.insert(joined.end(), part.values.begin(), part.values.end());
    }
    CHECK(near(joined, whole.values, 0));
  });
}

TEST_CASE("every sweep heeds a monitor that has stopped") {
  for_each_sweep(4, [](const Sweep& run) {
    for (const int threads : {1, 2}) {
      Monitor monitor;
      monitor.stop();
      CHECK_THROWS_AS(run({0, 4, threads}, monitor), Interrupted);
    }
  });
}

TEST_CASE("the callback stops a sweep in the middle of a job") {
  // Each job has far too many starts to finish.
  constexpr int kEndless = 50'000'000;
  const Problem problem(mixture(3), {});
  const Parameters estimate(12, 1.0 / 3);
  const auto refuse = [](std::int64_t done, std::int64_t total) {
    CHECK(done == 0);
    CHECK(total == 2);
    return false;
  };
  for (const int threads : {1, 2}) {
    Monitor replicates(refuse, 2), folds(refuse, 2);
    CHECK_THROWS_AS(bootstrap(problem, estimate, {}, {}, kEndless, {0, 2, threads}, replicates),
                    Interrupted);
    CHECK_THROWS_AS(
        validate_folds(problem, {{Fold{{1}}, Fold{{2}}}}, {kEndless}, {0, 2, threads}, folds),
        Interrupted);
  }
}

TEST_CASE("a sweep refuses a bad chunk, and passes on the error of a job") {
  const Problem problem(mixture(2), {});
  const Validation validation{{Fold{{1}}, Fold{{77}}, Fold{{2}}}};
  Monitor monitor;
  CHECK_THROWS_WITH_AS(validate_folds(problem, validation, {1}, {2, 2, 1}, monitor),
                       Contains("past the last fold"), InputError);
  CHECK_THROWS_WITH_AS(
      bootstrap(problem, Parameters(6, 0.5), {}, {}, 0, {0, 2'000'000'000, 1}, monitor),
      Contains("limit"), InputError);
  CHECK_THROWS_WITH_AS(validate_folds(problem, validation, {1}, {0, 3, 2}, monitor),
                       Contains("wave 77"), InputError);
}

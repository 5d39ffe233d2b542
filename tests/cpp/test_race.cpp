// When a descent ends early, and what a working set lets move.
#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>

#include "examples.hpp"
#include "optimise/local_solver.hpp"
#include "optimise/starts.hpp"
#include "studies.hpp"

using namespace csmarkov;
using namespace csmarkov::detail;

namespace {

Pace pace_of(double first, double gain, int iterations) {
  Pace pace;
  pace.begin(first);
  for (int i = 1; i <= iterations; ++i) pace.add(first - i * gain);
  return pace;
}

Study waves_of(int states) {
  Study study = mixture(states);
  study.panels.clear();
  return study;
}

}  // namespace

TEST_CASE("a slow descent is dropped sooner among many optima than beside one") {
  const std::vector<Optimum> one{{{}, 0}}, two{{{}, 0}, {{}, 1}};
  CHECK(pace_of(10, 0.1, 4).is_too_slow({2, &two}));
  CHECK_FALSE(pace_of(10, 0.3, 4).is_too_slow({2, &two}));
  CHECK_FALSE(pace_of(10, 0.01, 4).is_too_slow({2, &one}));
  CHECK(pace_of(10, 0.01, 10).is_too_slow({2, &one}));
  CHECK_FALSE(pace_of(10, 0.1, 10).is_too_slow({2, &one}));
  CHECK_FALSE(pace_of(10, 0, 10).is_too_slow({}));
}

TEST_CASE("a descent joins an optimum only from just above it, close by, and closing fast") {
  const std::vector<Optimum> known{{{0.5, 0.5}, 10}};
  const auto joins = [&](double value, double gain, const Parameters& point) {
    return pace_of(value + gain, gain, 1).destination({12, &known}, point, 1e-5) != nullptr;
  };
  CHECK(joins(10.1, 1, {0.51, 0.49}));
  CHECK_FALSE(joins(10.1, 1, {0.6, 0.4}));
  CHECK_FALSE(joins(10.1, 0.01, {0.51, 0.49}));
  CHECK_FALSE(joins(9.9, 1, {0.51, 0.49}));
  CHECK_FALSE(joins(15, 100, {0.51, 0.49}));
}

TEST_CASE("a descent stops, unsettled, when its work is spent") {
  Random random({1});
  Monitor monitor;
  for (const Study& study : {waves_of(4), waves_of(12), mixture(30)}) {
    const Problem problem(study, {});
    LocalSolver solver(problem, 0, problem.weights());
    const Parameters start = random_point(problem.layout(), random);
    Parameters whole = start, cut = start;
    const Descent full = solver.descend(whole, monitor);
    const Descent part = solver.descend(cut, monitor, {}, full.work / 4);
    CHECK(full.settled);
    CHECK_FALSE(part.settled);
    CHECK(part.work < full.work / 2);
    CHECK(part.value == doctest::Approx(solver.objective().value(cut)));
  }
}

TEST_CASE("a thinned start is sparse, leaves the data possible, and descends to a true optimum") {
  Monitor monitor;
  for (const int memory : {0, 1}) {
    const Problem problem(waves_of(14), {memory});
    const Layout& layout = problem.layout();
    LocalSolver solver(problem, memory, problem.weights());
    REQUIRE(solver.is_sparse());
    for (int kind = 0; kind < kStartFamilies; ++kind) {
      Random random({static_cast<std::uint64_t>(kind)});
      Parameters point;
      random_start(layout, problem.span(), kind, random, point);
      const Parameters thinned = WorkingSet(solver.objective()).thin(point);
      CHECK(2 * std::count(thinned.begin(), thinned.end(), 0.0) > layout.size);
      CHECK(std::isfinite(solver.objective().value(thinned)));
      solver.descend(point, monitor);
      solver.polish(point, monitor);
      // The check looks at every entry, and not only at the working set.
      CHECK(solver.is_optimal(solver.optimality(point)));
    }
  }
}

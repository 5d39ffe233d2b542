#include <doctest/doctest.h>

#include <cmath>
#include <csmarkov/estimator.hpp>

#include "inference/identification.hpp"
#include "inference/profile.hpp"
#include "likelihood/objective.hpp"
#include "near.hpp"
#include "optimise/starts.hpp"
#include "studies.hpp"

using namespace csmarkov;
using namespace csmarkov::detail;
using doctest::Contains;

TEST_CASE("a progression is recovered by both solvers") {
  Study study{3};
  study.waves = {{0, {1000, 0, 0}}, {1, {800, 200, 0}}, {2, {640, 300, 60}}, {3, {512, 338, 150}}};
  Model model;
  model.allowed = {true, true, false, false, true, true, false, false, true};
  for (const Solver solver : {Solver::kAuto, Solver::kSlsqp}) {
    FitOptions options;
    options.solver = solver;
    const FitResult result = fit(study, model, options);
    CHECK(result.converged);
    CHECK(near(result.transition[1], 0.2, 1e-4));
    CHECK(near(result.transition[5], 0.3, 1e-4));
    CHECK(near(result.transition[8], 1, 0));
  }
}

TEST_CASE("gradients match finite differences for every kernel") {
  for (int states = 2; states <= 6; ++states) {
    for (int memory = 0; memory <= (states < 5 ? 2 : 1); ++memory) {
      Study study = mixture(states);
      study.chains = {{0, 0, {0, 1, 1, 0}}};
      Model model{memory};
      model.smoothing = 3;
      const Problem problem(study, model);
      Objective objective(problem, memory);
      Random random({7});
      Parameters point;
      random_start(problem.layout(), 1, 1, random, point);
      move_inside(problem.layout(), 0.5, point);
      std::vector<double> gradient;
      objective.value(point);
      objective.gradient(point, gradient);
      for (std::size_t i = 0; i < point.size(); i += 3) {
        Parameters above = point, below = point;
        above[i] += 1e-6;
        below[i] -= 1e-6;
        const double slope = (objective.value(above) - objective.value(below)) / 2e-6;
        CHECK(near(gradient[i], slope, 1e-4 + 1e-6 * std::abs(slope)));
      }
    }
  }
}

TEST_CASE("threads do not change a fit and memory does not worsen it") {
  double shorter = HUGE_VAL;
  for (int memory = 0; memory <= 2; ++memory) {
    FitOptions options;
    options.effort = Effort::kQuick;
    options.threads = 1;
    const FitResult one = fit(mixture(3), {memory}, options);
    options.threads = 3;
    CHECK(fit(mixture(3), {memory}, options).transition == one.transition);
    CHECK(one.objective < shorter + 1e-6);
    shorter = one.objective;
  }
}

TEST_CASE("a binomial has its textbook profile and standard error") {
  Study study{2};
  study.waves = {{0, {100, 0}}, {1, {50, 50}}};
  const Problem problem(study, {});
  const Parameters estimate = {0.5, 0.5, 0.5, 0.5, 1, 0};
  Monitor monitor;
  const Table second_wave{Reading::kStates, 1, {Chain{}}, {{0, 0, 1}}};
  const double error = delta_method(problem, estimate, second_wave, monitor)[1];
  CHECK(near(error, 0.05, 1e-6));
  // 50 ln(4 p (1 - p)) = -2.
  const Profile found = profile(problem, estimate, {}, {second_wave, 2}, monitor);
  CHECK(near(found.upper[1], 0.5 + std::sqrt(1 - std::exp(-0.04)) / 2, 1e-4));
  CHECK(profile(problem, estimate, {}, {{Reading::kLongRun}, 2}, monitor).upper[1] > 0.99);
}

TEST_CASE("the callback stops a run") {
  FitOptions options;
  options.starts = 50'000'000;
  options.progress = [](std::int64_t, std::int64_t) { return false; };
  CHECK_THROWS_WITH_AS(fit(mixture(3), {}, options), Contains("interrupted"), Interrupted);
}

TEST_CASE("bad input is named") {
  Study study = mixture(2);
  CHECK_THROWS_WITH_AS(fit(study, {30}), Contains("memory is 30"), InputError);
  study.waves[1].counts[0] = -1;
  CHECK_THROWS_WITH_AS(fit(study), Contains("wave 1, state 0"), InputError);
  CHECK_THROWS_WITH_AS(fit(Study{2}), Contains("no observation"), InputError);
}

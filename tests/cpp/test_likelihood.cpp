// The objective's value, against the oracle and closed forms.
#include <doctest/doctest.h>

#include <cmath>

#include "examples.hpp"
#include "near.hpp"
#include "oracle.hpp"

using namespace csmarkov;
using namespace csmarkov::detail;

namespace {

void check_score(Objective& objective, const Parameters& point, const Score& expected) {
  REQUIRE(expected.impossible == 0);
  CHECK(near(objective.value(point), expected.objective(), 1e-11, 1e-12));
  const Score score = objective.score(point);
  CHECK(near(score.divergence, expected.divergence, 1e-11, 1e-12));
  CHECK(near(score.panel_loss, expected.panel_loss, 1e-11, 1e-12));
  CHECK(near(score.penalty, expected.penalty, 1e-11, 1e-12));
  CHECK(near(score.log_likelihood, expected.log_likelihood, 1e-11, 1e-12));
  CHECK(score.impossible == 0);
}

}  // namespace

TEST_CASE("the oracle agrees with a sum done by hand") {
  // Histories 00, 01, 10, 11. The person is in 1, is missed, and is then in 0.
  const Study study{2, {{1, {3, 1}}}, {{{0, 2}, {0, 2}, {1, 0}}}};
  const Oracle oracle(study, {1}, {0.9, 0.1, 0.6, 0.4, 0.7, 0.3, 0.2, 0.8, 0.1, 0.2, 0.3, 0.4});
  const double person = 0.2 * (0.6 * 0.7 + 0.4 * 0.2) + 0.4 * (0.2 * 0.7 + 0.8 * 0.2);
  const Score score = oracle.score({{3, 1}, {{2}}});
  CHECK(near(score.panel_loss, -2 * std::log(person), 1e-14));
  // At time 1 the share of state 0 is 0.09 + 0.12 + 0.21 + 0.08.
  CHECK(near(score.divergence, 3 * std::log(0.75 / 0.5) + std::log(0.25 / 0.5), 1e-14));
}

TEST_CASE("the objective is the sum over paths") {
  for_each_example(64, [](const Example& example) {
    const auto& [study, model, point] = example;
    const Problem problem(study, model);
    Objective objective(problem, model.memory);
    check_score(objective, point, Oracle(study, model, point).score(problem.weights()));
  });
}

TEST_CASE("other weights and a last time need no new circuit, and leave no trace") {
  Random random({1});
  for_each_example(27, [&](const Example& example) {
    const auto& [study, model, point] = example;
    const Problem problem(study, model);
    Objective objective(problem, model.memory);
    const double observed = objective.value(point);
    for (int round = 0; round < 2; ++round) {
      const Weights weights = reweigh(problem, random);
      const Parameters other = random_point(problem.layout(), random);
      objective.set_weights(weights);
      check_score(objective, other, Oracle(study, model, other).score(weights));
    }
    objective.set_weights(problem.weights());
    CHECK(objective.value(point) == observed);
  });
}

TEST_CASE("a problem's weights are its counts and its people's weights") {
  const Study study{
      2, {{0, {1, 2}}, {1, {3, 4.5}}}, {{{0, 1, 2}, {0, 7}, {0, 1}}, {{0, 1}, {0}, {1}, {0.25}}}};
  const Problem problem(study, {});
  CHECK(problem.weights().counts == std::vector<double>{1, 2, 3, 4.5});
  CHECK(problem.weights().people == std::vector<std::vector<double>>{{1, 1}, {0.25}});
  CHECK(problem.span() == 7);
}

TEST_CASE("a problem holds the likelihood of each shorter memory") {
  const Study study = make_example(kWaves | kPanels | kChains, 3, 2).study;
  const Problem problem(study, {2});
  Random random({2});
  for (const int memory : {0, 1}) {
    Objective objective(problem, memory);
    const Parameters point = random_point(objective.layout(), random);
    check_score(objective, point, Oracle(study, {memory}, point).score(problem.weights()));
  }
}

TEST_CASE("long gaps share their steps without mixing up their lengths") {
  Study study{2};
  study.panels = {
      {{0, 3, 6, 9, 11}, {0, 1, 10, 0, 1, 6, 2, 3, 11, 5, 10}, {0, 1, 1, 0, 1, 0, 0, 1, 0, 1, 1}}};
  Random random({3});
  for (const int memory : {0, 1, 2}) {
    const Problem problem(study, {memory});
    Objective objective(problem, memory);
    const Parameters point = random_point(problem.layout(), random);
    check_score(objective, point, Oracle(study, {memory}, point).score(problem.weights()));
  }
}

TEST_CASE("a path too improbable for a double is rescaled") {
  // 24 sightings of a state that is entered with probability 1e-15. No three are consecutive.
  Panel panel{{0, 24}};
  for (int i = 0; i < 24; ++i) panel.times.push_back(i + i / 2);
  panel.states.assign(24, 1);
  const Study study{2, {}, {panel}};
  const Problem problem(study, {2});
  Random random({4});
  Parameters point = random_point(problem.layout(), random);
  for (int i = 1; i < problem.layout().matrix_entries; i += 2) point[i] *= 1e-15;
  problem.layout().normalise(point);
  const Oracle oracle(study, {2}, point);
  REQUIRE(std::exp(oracle.score(problem.weights()).log_likelihood) == 0);
  Weights weights = problem.weights();
  // The cuts fall before, on and after a rescaled step.
  for (const int last_time : {100, 9, 10, 12, 23}) {
    weights.last_time = last_time;
    Objective objective(problem, 2, weights);
    check_score(objective, point, oracle.score(weights));
  }
}

TEST_CASE("thousands of observations give a product of two-step probabilities") {
  // The rows ignore the older state, so this is the chain [0.9 0.1; 0.3 0.7] from (0.4, 0.6).
  const Parameters point{0.9, 0.1, 0.3, 0.7, 0.9, 0.1, 0.3, 0.7, 0.1, 0.2, 0.3, 0.4};
  const double first[] = {0.4, 0.6}, two_steps[2][2] = {{0.84, 0.16}, {0.48, 0.52}};
  const Study study = long_trajectory(2, 5000);
  const std::vector<int>& states = study.panels[0].states;
  Score expected;
  expected.log_likelihood = 1.5 * std::log(first[states[0]]);
  for (int i = 1; i < 5000; ++i) {
    expected.log_likelihood += 1.5 * std::log(two_steps[states[i - 1]][states[i]]);
  }
  expected.panel_loss = -expected.log_likelihood;
  const Problem problem(study, {1});
  Objective objective(problem, 1);
  check_score(objective, point, expected);
}

TEST_CASE("the objective is infinite just when some observation has no path") {
  Random random({5});
  int possible = 0, impossible = 0;
  for_each_example(9, [&](const Example& example) {
    const Problem problem(example.study, example.model);
    Parameters point = example.point;
    for (double& entry : point) entry *= random.below(4) > 0;
    problem.layout().normalise(point);
    const Score expected = Oracle(example.study, example.model, point).score(problem.weights());
    Objective objective(problem, example.model.memory);
    ++(expected.impossible > 0 ? impossible : possible);
    if (expected.impossible == 0) return check_score(objective, point, expected);
    CHECK(objective.value(point) == HUGE_VAL);
    const Score score = objective.score(point);
    CHECK(near(score.divergence, expected.divergence, 1e-11, 1e-12));
    // A person may have several impossible pieces.
    CHECK(score.impossible >= expected.impossible - 1e-11);
    CHECK(std::isfinite(score.panel_loss));
  });
  CHECK(possible >= 10);
  CHECK(impossible >= 10);
}

TEST_CASE("impossible respondents and pieces are counted, and the rest are scored") {
  // State 1 is absorbing, and everyone starts in 0.
  const Parameters point{0.8, 0.2, 0, 1, 1, 0};
  const Study study{2, {{0, {6, 2}}}, {{{0, 5}, {0, 1, 2, 3, 5}, {0, 1, 0, 1, 0}, {3}}}};
  const Problem problem(study, {});
  Objective objective(problem, 0);
  const Score score = objective.score(point);
  CHECK(score.impossible == 2 + 2 * 3);
  CHECK(near(score.divergence, 6 * std::log(0.75), 1e-14));
  CHECK(near(score.panel_loss, -2 * 3 * std::log(0.2), 1e-14));
}

TEST_CASE("the rescaling of an impossible piece is not charged to the others") {
  // Two people share 20 sightings in state 0, and then state 1 is absorbing for one alone.
  Panel panel{{0, 20, 42}};
  for (const int count : {20, 22}) {
    for (int i = 0; i < count; ++i) {
      panel.times.push_back(2 * i);
      panel.states.push_back(i == 20);
    }
  }
  const Problem problem({2, {}, {panel}}, {1});
  Objective objective(problem, 1);
  const Score score = objective.score({0.5, 0.5, 0, 1, 0.5, 0.5, 0, 1, 1, 0, 0, 0});
  CHECK(score.impossible == 1);
  CHECK(near(score.panel_loss, 38 * std::log(2), 1e-12));
}

TEST_CASE("a mask forbids moves, and the histories that hold them") {
  // 0 -> 1 -> 2, and nobody stays in 0. As nobody enters it either, its past repeats it.
  Model model{1, {false, true, false, false, true, true, false, false, true}};
  const Layout layout(Study{3}, model, 1);
  Parameters point(layout.size, 1);
  layout.normalise(point);
  const auto row = [&](int history) {
    return Parameters(&point[3 * history], &point[3 * history + 3]);
  };
  CHECK(row(0) == Parameters{0, 1, 0});
  CHECK(row(1) == Parameters{0, 0.5, 0.5});
  CHECK(row(5) == Parameters{0, 0, 1});
  CHECK(Parameters(point.begin() + 27, point.end()) ==
        Parameters{0.2, 0.2, 0, 0, 0.2, 0.2, 0, 0, 0.2});
}

TEST_CASE("the first-order conditions hold at the ratios of counts, and not beside them") {
  // The moves 00, 01 and 11 are made 3, 1 and 2 times, and both people start in 0.
  const Study study{2, {}, {{{0, 5, 8}, {0, 1, 2, 3, 4, 0, 1, 2}, {0, 0, 1, 1, 1, 0, 0, 0}}}};
  const Problem problem(study, {});
  Objective objective(problem, 0);
  const auto optimality = [&](const Parameters& point) {
    std::vector<double> gradient;
    objective.value(point);
    objective.gradient(point, gradient);
    return objective.optimality(point, gradient);
  };
  CHECK(objective.total() == 8);
  CHECK(near(optimality({0.75, 0.25, 0, 1, 1, 0}), 0, 1e-15));
  // The slopes of the first row are -6 and -2, about a mean of -4.
  CHECK(near(optimality({0.5, 0.5, 0, 1, 1, 0}), 2.0 / 8, 1e-15));
}

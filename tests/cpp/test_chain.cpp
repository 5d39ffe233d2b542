#include <doctest/doctest.h>

#include <cmath>
#include <csmarkov/chain.hpp>

#include "near.hpp"

using namespace csmarkov;
using doctest::Contains;

namespace {

// Leaves state 0 with probability 0.1 and state 1 with 0.3.
const Process kTwoStates{2, 0, {1, 0}, {0.9, 0.1, 0.3, 0.7}};
// AABB over and over, from AA.
const Process kCycle{2, 1, {1, 0, 0, 0}, {0, 1, 0, 1, 1, 0, 1, 0}};

}  // namespace

TEST_CASE("two states have closed forms") {
  const double in_one = 0.25 * (1 - std::pow(0.6, 5));
  CHECK(near(forecast(kTwoStates, 5)[11], in_one, 1e-15));
  CHECK(near(n_step(kTwoStates, 5)[1], in_one, 1e-15));
  CHECK(near(history_distribution(kTwoStates, 5)[1], in_one, 1e-15));
  CHECK(near(expected_time(kTwoStates, 5)[1], 5 * 0.25 - in_one / 0.4, 1e-14));
  CHECK(near(steady_state(kTwoStates)[1], 0.25, 1e-15));
  CHECK(near(mean_first_passage(kTwoStates, {1})[0], 10, 1e-13));
  CHECK(near(first_passage(kTwoStates, {1}, 3)[6], 0.9 * 0.9 * 0.1, 1e-15));
  CHECK(std::isinf(expected_total_time(kTwoStates)[0]));
}

TEST_CASE("a cycle through histories") {
  CHECK(steady_state(kCycle) == std::vector<double>{0.5, 0.5});
  CHECK(joint(kCycle, 3, 0) == std::vector<double>{0, 0, 0, 1, 0, 0, 0, 0});
  CHECK(simulate(kCycle, 1, 6, 0) == std::vector<int>{0, 1, 1, 0, 0, 1});
  CHECK(expanded_matrix(kCycle)[1 * 4 + 3] == 1);
}

TEST_CASE("a simulation does not depend on threads") {
  CHECK(simulate(kTwoStates, 20'000, 10, 7, {1}) == simulate(kTwoStates, 20'000, 10, 7, {2}));
}

TEST_CASE("a long calculation can be stopped") {
  const Process wide{200, 0, std::vector<double>(200, 0.005), std::vector<double>(40'000, 0.005)};
  const ChainOptions stop{1, [](std::int64_t, std::int64_t) { return false; }};
  CHECK_THROWS_WITH_AS(n_step(wide, kMaxSteps, stop), Contains("interrupted"), Interrupted);
}

TEST_CASE("bad input is refused") {
  CHECK_THROWS_WITH_AS(forecast(kTwoStates, -1), Contains("steps is -1"), InputError);
  CHECK_THROWS_WITH_AS(joint(kTwoStates, 40, 0), Contains("paths"), InputError);
  CHECK_THROWS_WITH_AS(simulate(kTwoStates, INT64_MAX, 10, 0), Contains("limit"), InputError);
  CHECK_THROWS_WITH_AS(mean_first_passage(kTwoStates, {2}), Contains("target is 2"), InputError);
  CHECK_THROWS_WITH_AS(steady_state(std::vector<Process>{}), Contains("empty"), InputError);
  CHECK_THROWS_WITH_AS(steady_state(std::vector<Process>{kTwoStates, kCycle}),
                       Contains("process 1"), InputError);
  CHECK_THROWS_WITH_AS(scheduled_forecast({kTwoStates}, {1}, 3), Contains("names matrix 1"),
                       InputError);
}

#include <csmarkov/chain.hpp>

#include "check.hpp"

using namespace csmarkov;

namespace {

// Leaves state 0 with probability 0.1 and state 1 with 0.3.
const Process kTwoStates{2, 0, {1, 0}, {0.9, 0.1, 0.3, 0.7}};
// AABB over and over, from AA.
const Process kCycle{2, 1, {1, 0, 0, 0}, {0, 1, 0, 1, 1, 0, 1, 0}};

}  // namespace

TEST(two_states_have_closed_forms) {
  const double in_one = 0.25 * (1 - std::pow(0.6, 5));
  CHECK_NEAR(forecast(kTwoStates, 5)[11], in_one, 1e-15);
  CHECK_NEAR(n_step(kTwoStates, 5)[1], in_one, 1e-15);
  CHECK_NEAR(history_distribution(kTwoStates, 5)[1], in_one, 1e-15);
  CHECK_NEAR(expected_time(kTwoStates, 5)[1], 5 * 0.25 - in_one / 0.4, 1e-14);
  CHECK_NEAR(steady_state(kTwoStates)[1], 0.25, 1e-15);
  CHECK_NEAR(mean_first_passage(kTwoStates, {1})[0], 10, 1e-13);
  CHECK_NEAR(first_passage(kTwoStates, {1}, 3)[6], 0.9 * 0.9 * 0.1, 1e-15);
  CHECK(std::isinf(expected_total_time(kTwoStates)[0]));
}

TEST(a_cycle_through_histories) {
  CHECK(steady_state(kCycle) == std::vector<double>{0.5, 0.5});
  CHECK(joint(kCycle, 3, 0) == std::vector<double>{0, 0, 0, 1, 0, 0, 0, 0});
  CHECK(simulate(kCycle, 1, 6, 0) == std::vector<int>{0, 1, 1, 0, 0, 1});
  CHECK(expanded_matrix(kCycle)[1 * 4 + 3] == 1);
}

TEST(a_simulation_does_not_depend_on_threads) {
  CHECK(simulate(kTwoStates, 20'000, 10, 7, {1}) == simulate(kTwoStates, 20'000, 10, 7, {2}));
}

TEST(a_long_calculation_can_be_stopped) {
  const Process wide{200, 0, std::vector<double>(200, 0.005), std::vector<double>(40'000, 0.005)};
  const ChainOptions stop{1, [](std::int64_t, std::int64_t) { return false; }};
  CHECK_THROWS(Interrupted, "interrupted", n_step(wide, kMaxSteps, stop));
}

TEST(bad_input_is_refused) {
  CHECK_THROWS(InputError, "steps is -1", forecast(kTwoStates, -1));
  CHECK_THROWS(InputError, "paths", joint(kTwoStates, 40, 0));
  CHECK_THROWS(InputError, "limit", simulate(kTwoStates, INT64_MAX, 10, 0));
  CHECK_THROWS(InputError, "target is 2", mean_first_passage(kTwoStates, {2}));
  CHECK_THROWS(InputError, "empty", steady_state(std::vector<Process>{}));
  CHECK_THROWS(InputError, "process 1", steady_state(std::vector<Process>{kTwoStates, kCycle}));
  CHECK_THROWS(InputError, "names matrix 1", scheduled_forecast({kTwoStates}, {1}, 3));
}

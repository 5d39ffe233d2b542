// A fold divides the data, and loses none.
#include <doctest/doctest.h>

#include <map>
#include <numeric>

#include "examples.hpp"
#include "near.hpp"
#include "resample/folds.hpp"
#include "studies.hpp"

using namespace csmarkov;
using namespace csmarkov::detail;
using doctest::Contains;

namespace {

bool is_partition(const std::vector<double>& all, const std::vector<double>& a,
                  const std::vector<double>& b) {
  if (a.size() != all.size() || b.size() != all.size()) return false;
  for (std::size_t i = 0; i < all.size(); ++i) {
    if (a[i] + b[i] != all[i] || a[i] * b[i] != 0) return false;
  }
  return true;
}

}  // namespace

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

TEST_CASE("each wave and person is on one side of a fold, with its whole weight") {
  const Problem problem(make_example(kWaves | kPanels, 3, 0).study, {});
  const Weights& all = problem.weights();
  Weights training, held_out;
  split(problem, {{1, 4}, 2, 3, 5}, training, held_out);
  CHECK(is_partition(all.counts, training.counts, held_out.counts));
  for (int i = 0; i < 15; ++i) {
    CHECK(held_out.counts[i] == (i / 3 == 1 || i / 3 == 4 ? all.counts[i] : 0));
  }
  for (const int panel : {0, 1}) {
    CHECK(is_partition(all.people[panel], training.people[panel], held_out.people[panel]));
    CHECK(training.people[panel] != all.people[panel]);
  }
  split(problem, {{1}}, training, held_out);
  CHECK(training.people == all.people);
}

TEST_CASE("deals are even, and every choice of people is as likely as another") {
  const Problem problem({2, {}, {{{0, 1, 2, 3, 4}, {0, 0, 0, 0}, {0, 0, 0, 0}}}}, {});
  Weights training, held_out;
  std::map<std::vector<double>, double> tally;
  for (unsigned deal = 0; deal < 6000; ++deal) {
    split(problem, {{}, 1, 2, deal}, training, held_out);
    ++tally[held_out.people[0]];
  }
  CHECK(tally.size() == 6);
  for (const auto& [held, count] : tally) {
    CHECK(std::accumulate(held.begin(), held.end(), 0.0) == 2);
    // 4.5 standard deviations of a binomial.
    CHECK(near(count, 1000, 130));
  }
}

TEST_CASE("a forecast trains up to its origin, and holds out every wave at its target") {
  const Problem problem({2, {{0, {1, 2}}, {3, {3, 4}}, {2, {5, 6}}, {3, {7, 8}}, {4, {9, 1}}}}, {});
  Weights training, held_out;
  split(problem, {{}, 0, 0, 0, 1, 3}, training, held_out);
  CHECK(training.last_time == 1);
  CHECK(held_out.counts == std::vector<double>{0, 0, 3, 4, 0, 0, 7, 8, 0, 0});
  CHECK_THROWS_WITH_AS(split(problem, {{}, 0, 0, 0, 3, 3}, training, held_out),
                       Contains("after its origin"), InputError);
}

TEST_CASE("a forecast scores those seen at its target, given only what its origin knew") {
  // The first is seen throughout, the second misses the target, and the third enters late.
  const Panel panel{
      {0, 5, 7, 9}, {0, 1, 2, 3, 4, 0, 4, 2, 3}, {0, 1, 0, 1, 0, 1, 1, 1, 0}, {2, 3, 4}, {0, 0, 1}};
  const Study kept = forecast_study({2, {}, {panel}, {{0}, {2}}}, {{}, 0, 0, 0, 1, 3});
  REQUIRE(kept.panels.size() == 1);
  CHECK(kept.panels[0].offsets == std::vector<std::int64_t>{0, 3, 4});
  CHECK(kept.panels[0].times == std::vector<int>{0, 1, 3, 3});
  CHECK(kept.panels[0].states == std::vector<int>{0, 1, 1, 0});
  CHECK(kept.panels[0].weights == std::vector<double>{2, 4});
  CHECK(kept.panels[0].chains == std::vector<int>{0, 1});
}

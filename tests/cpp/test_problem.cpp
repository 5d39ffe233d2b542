// A study or model that breaks a rule is refused, with the place named.
#include <doctest/doctest.h>

#include <cmath>

#include "likelihood/problem.hpp"

using namespace csmarkov;
using namespace csmarkov::detail;
using doctest::Contains;

namespace {

void check_refused(const char* words, const Study& study, const Model& model = {}) {
  CHECK_THROWS_WITH_AS(Problem(study, model), Contains(words), InputError);
}

}  // namespace

TEST_CASE("bad waves and chains are refused") {
  check_refused("wave 0 has 1 counts", {2, {{0, {1}}}});
  check_refused("wave 0, state 1", {2, {{0, {1, std::nan("")}}}});
  check_refused("names chain 1", {2, {{0, {1, 1}, {{1, 1}}}}});
  check_refused("sum to 0.5", {2, {{0, {1, 1}, {{0, 0.5}}}}});
  check_refused("has time 2", {2, {{2, {1, 1}}}, {}, {{3}}});
  check_refused("names matrix -1", {2, {{0, {1, 1}}}, {}, {{0, 0, {-1}}}});
}

TEST_CASE("bad cohorts are refused") {
  const Wave follower{1, {1, 1}, {WavePart{}}, 0};
  check_refused("allows only 0", {2, {{0, {1, 1}}, follower}}, {1});
  check_refused("must come before", {2, {{1, {1, 1}}, follower}});
  check_refused("is empty", {2, {{0, {0, 0}}, follower}});
}

TEST_CASE("bad panels are refused") {
  const auto with = [](const Panel& panel) { return Study{2, {}, {panel}}; };
  check_refused("offsets", with({{0, 3}, {0, 1}, {0, 0}}));
  check_refused("a state for each time", with({{0, 2}, {0, 1}, {0}}));
  check_refused("person 0 has state 2", with({{0, 2}, {0, 1}, {0, 2}}));
  check_refused("time 1 after 1", with({{0, 2}, {1, 1}, {0, 0}}));
  check_refused("weight -1", with({{0, 1}, {0}, {0}, {-1}}));
  check_refused("names chain 4", with({{0, 1}, {0}, {0}, {}, {4}}));
}

TEST_CASE("bad models and parameters are refused") {
  const Study study{2, {{0, {1, 1}}}};
  check_refused("allowed has 1 entries", study, {0, {true}});
  check_refused("state 1 no move", study, {0, {true, true, false, false}});
  check_refused("a penalty has 3 entries", study, {0, {}, {{{1, 1, 1}, {0, 0, 0, 0}}}});
  check_refused("smoothing is -1", study, {0, {}, {}, -1});
  const Problem problem(study, {});
  CHECK_THROWS_WITH_AS(problem.check({1, 0}), Contains("2 parameters"), InputError);
  CHECK_THROWS_WITH_AS(problem.check({1, 0, 2, 0, 1, 0}), Contains("parameter 2"), InputError);
}

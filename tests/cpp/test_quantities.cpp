// Tables of mixtures and contrasts: their values, their gradients, and intervals for them.
#include <doctest/doctest.h>

#include <cmath>

#include "examples.hpp"
#include "inference/identification.hpp"
#include "inference/profile.hpp"
#include "inference/quantity.hpp"
#include "near.hpp"
#include "oracle.hpp"

using namespace csmarkov;
using namespace csmarkov::detail;
using doctest::Contains;

namespace {

std::vector<double> read_at(const Layout& layout, const Parameters& point, const Table& table) {
  return read_table({layout.states, layout.memory, layout.matrices, layout.initials},
                    {{point.data(), &point[layout.matrix_entries]}}, table);
}

Table sampled_by(const Study& study) {
  Table table{Reading::kStates, static_cast<int>(study.waves.size()), study.chains, {}};
  for (int row = 0; row < table.rows; ++row) {
    const Wave& wave = study.waves[row];
    for (const WavePart& part : wave.parts) {
      table.terms.push_back({row, part.chain, wave.time, part.share});
    }
  }
  return table;
}

/// Two groups of 100 who begin in state 0, of whom 30 and 50 move. Each has its own matrix.
struct TwoGroups {
  const std::vector<Chain> chains = {{0, 0, {0}}, {0, 0, {1}}};
  const Problem problem{
      {2, {{0, {200, 0}}, {1, {70, 30}, {{0, 1}}}, {1, {50, 50}, {{1, 1}}}}, {}, chains},
      {0, {true, true, false, true}}};
  const Parameters estimate = {0.7, 0.3, 0, 1, 0.5, 0.5, 0, 1, 1, 0};
  Monitor monitor;
};

}  // namespace

TEST_CASE("a mixture of chains has the shares that the oracle gives its wave") {
  for (const int memory : {0, 1, 2}) {
    const Example example = make_example(kWaves | kChains, 2, memory);
    const Problem problem(example.study, example.model);
    const Oracle oracle(example.study, example.model, example.point);
    std::vector<double> expected;
    for (int wave = 0; wave < static_cast<int>(example.study.waves.size()); ++wave) {
      for (const double share : oracle.shares(wave, problem.weights().counts)) {
        expected.push_back(share);
      }
    }
    CHECK(
        near(read_at(problem.layout(), example.point, sampled_by(example.study)), expected, 1e-13));
  }
}

TEST_CASE("every reading has the table's value, and the slopes of finite differences") {
  const Example example = make_example(kWaves | kChains, 3, 1);
  const Problem problem(example.study, example.model);
  const Layout& layout = problem.layout();
  Random random({3});
  const Parameters other = random_point(layout, random);
  const auto towards_other = [&](double step) {
    Parameters point = example.point;
    for (int i = 0; i < layout.size; ++i) point[i] += step * (other[i] - point[i]);
    return point;
  };
  for (const Reading reading :
       {Reading::kStates, Reading::kHistories, Reading::kMatrix, Reading::kLongRun}) {
    CAPTURE(static_cast<int>(reading));
    // A run of three rows, to which a contrast adds; and a row that goes back in time.
    const Table table{reading,
                      4,
                      example.study.chains,
                      {{0, 0, 4, 0.6, 3}, {1, 1, 6, -0.9}, {3, 0, 5, 0.5}, {3, 1, 4, 0.5}}};
    const auto values = read_at(layout, example.point, table);
    const auto above = read_at(layout, towards_other(1e-5), table);
    const auto below = read_at(layout, towards_other(-1e-5), table);
    REQUIRE(count_quantities(problem, table) == values.size());
    std::vector<double> gradient;
    for (int cell = 0; cell < static_cast<int>(values.size()); ++cell) {
      CHECK(near(Quantity(layout, table, cell).evaluate(example.point, gradient), values[cell],
                 1e-6));
      double slope = 0;
      for (int i = 0; i < layout.size; ++i) slope += gradient[i] * (other[i] - example.point[i]);
      CHECK(near(slope, (above[cell] - below[cell]) / 2e-5, 1e-6));
    }
  }
}

TEST_CASE_FIXTURE(TwoGroups, "a contrast has the intervals of a difference of proportions") {
  const Table table{Reading::kMatrix, 1, chains, {{0, 0, 0, 1}, {0, 1, 0, -1}}};
  CHECK(near(delta_method(problem, estimate, table, monitor)[1], std::sqrt(0.0021 + 0.0025), 1e-4));
  const auto loss = [](double p, double q) {
    return 30 * std::log(0.3 / p) + 70 * std::log(0.7 / (1 - p)) - 50 * std::log(4 * q * (1 - q));
  };
  double least = 1, greatest = -1;
  for (double p = 0.15; p < 0.45; p += 2e-4) {
    for (double q = 0.35; q < 0.65; q += 2e-4) {
      if (loss(p, q) > 2) continue;
      least = std::min(least, p - q);
      greatest = std::max(greatest, p - q);
    }
  }
  const Profile found = profile(problem, estimate, {}, {table, 2}, monitor);
  CHECK(near({found.lower[1], found.upper[1]}, {least, greatest}, 5e-4));
  CHECK(greatest < 0);
}

TEST_CASE_FIXTURE(TwoGroups, "a table that does not suit the model is named") {
  const auto bound = [&](const Table& table) { delta_method(problem, estimate, table, monitor); };
  const Reading states = Reading::kStates;
  CHECK_THROWS_WITH_AS(bound({states, 1, {{0, 1}}}), Contains("distribution 1"), InputError);
  CHECK_THROWS_WITH_AS(bound({states, 1, {{0, 0, {2}}}}), Contains("matrix 2"), InputError);
  CHECK_THROWS_WITH_AS(bound({states, 1, {{3}}}), Contains("steps is -3"), InputError);
  CHECK_THROWS_WITH_AS(bound({states, 1, chains, {{0, 2}}}), Contains("chain 2"), InputError);
  CHECK_THROWS_WITH_AS(bound({states, 1, chains, {{0, 0, 0, 1, 2}}}), Contains("end within"),
                       InputError);
  CHECK_THROWS_WITH_AS(bound({states, 1, chains, {{}}, 2}), Contains("paths"), InputError);
}

TEST_CASE("the rows of impossible histories have no parameters") {
  std::vector<bool> allowed(16, true);
  allowed[12] = allowed[13] = allowed[14] = false;
  CHECK(Layout({4}, {1, allowed}, 1).free_count == 39);
  CHECK(Layout({4}, {2, allowed}, 2).free_count == 120);
}

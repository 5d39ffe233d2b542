#include <doctest/doctest.h>

#include <cmath>

#include "inference/secant_push.hpp"
#include "inference/slsqp_push.hpp"
#include "near.hpp"
#include "optimise/local_solver.hpp"

using namespace csmarkov;
using namespace csmarkov::detail;

TEST_CASE("a step in an ellipsoid meets the conditions of Karush, Kuhn and Tucker") {
  constexpr int kCount = 7, kWidth = padded(kCount);
  Monitor monitor;
  EllipsoidStep solver;
  double angle = 0;
  const auto scattered = [&] { return ++angle, std::sin(angle * angle); };
  for (int trial = 0; trial < 200; ++trial) {
    Ellipsoid model;
    model.room = 0.1 + std::abs(scattered());
    model.b.resize(kWidth * kWidth);
    for (int j = 0; j < kCount; ++j) {
      model.a.push_back(scattered());
      model.g.push_back(scattered());
      model.floors.push_back(j == 0 ? -kInfinity : std::min(scattered(), 0.0));
      model.b[j * (kWidth + 1)] = 0.01;
    }
    model.a.resize(kWidth);
    model.g.resize(kWidth);
    for (int rank = 0; rank < 4; ++rank) {
      double row[kCount];
      for (double& entry : row) entry = scattered();
      for (int i = 0; i < kCount; ++i) {
        for (int j = 0; j < kCount; ++j) model.b[i * kWidth + j] += row[i] * row[j];
      }
    }
    REQUIRE(solver.solve(model, 1e9, monitor));
    const std::vector<double>& step = solver.step();
    double used = 0;
    for (int i = 0; i < kCount; ++i) {
      double curved = 0;
      for (int j = 0; j < kCount; ++j) curved += model.b[i * kWidth + j] * step[j];
      used += step[i] * (model.g[i] + curved / 2);
      const double multiplier = model.g[i] + solver.tilt() * model.a[i] + curved;
      CHECK(near(std::min(step[i] - model.floors[i], multiplier), 0, 1e-8));
    }
    CHECK(solver.tilt() > 0);
    CHECK(near(used, model.room, 1e-8));
  }
}

TEST_CASE("secant steps alone reach the bounds that SLSQP does") {
  Study study{3};
  study.waves = {{0, {900, 100, 0}},   {1, {730, 240, 30}},  {2, {600, 310, 90}},
                 {3, {480, 360, 160}}, {4, {410, 350, 240}}, {5, {330, 350, 320}}};
  const Problem problem(study, {});
  Monitor monitor;
  LocalSolver solver(problem, 0, problem.weights());
  Parameters estimate = {0.8, 0.1, 0.1, 0.1, 0.8, 0.1, 0.1, 0.1, 0.8, 0.8, 0.1, 0.1};
  const double drop = 2, ceiling = solver.descend(estimate, monitor).value + drop;
  SecantPush secant(solver.objective());
  for (const Table& table : {Table{Reading::kMatrix, 1, {Chain{}}, {{0, 0, 0}}},
                             Table{Reading::kStates, 1, {Chain{}}, {{0, 0, 12}}}}) {
    for (int bound = 0; bound < 2 * count_quantities(problem, table); ++bound) {
      CAPTURE(bound);
      Quantity quantity(problem.layout(), table, bound / 2);
      Frontier frontier(solver.objective(), quantity, bound % 2 ? -1 : 1, ceiling, drop, monitor);
      frontier.begin(estimate);
      CHECK(push_by_slsqp(frontier));
      const double expected = frontier.furthest_value();
      frontier.begin(estimate);
      CHECK(secant.run(frontier, {}, kInfinity) == SecantPush::Outcome::kStationary);
      CHECK(near(frontier.furthest_value(), expected, 1e-4));
    }
  }
}

// The objective's gradient, against central differences of its value.
#include <doctest/doctest.h>

#include "examples.hpp"
#include "likelihood/objective.hpp"
#include "near.hpp"

using namespace csmarkov;
using namespace csmarkov::detail;

namespace {

void check_gradient(Objective& objective, Parameters point) {
  std::vector<double> gradient, slopes(point.size());
  const double value = objective.value(point);
  objective.gradient(point, gradient);
  REQUIRE(gradient.size() == point.size());
  const double step = 1e-6;
  for (std::size_t i = 0; i < point.size(); ++i) {
    if (!objective.layout().allowed[i]) {
      // No solver moves it, and the value can bend too sharply there for a difference.
      gradient[i] = 0;
      continue;
    }
    const double entry = point[i];
    point[i] = entry + step;
    const double above = objective.value(point);
    point[i] = entry - step;
    slopes[i] = (above - objective.value(point)) / (2 * step);
    point[i] = entry;
  }
  // Rounding in the value is magnified by 1 / step.
  CHECK(near(gradient, slopes, 1e-8 * (100 + value), 1e-6));
}

}  // namespace

TEST_CASE("the gradient is the slope of the value, whatever the weights") {
  Random random({1});
  for_each_example(64, [&](const Example& example) {
    const Problem problem(example.study, example.model);
    Objective objective(problem, example.model.memory);
    check_gradient(objective, example.point);
    objective.set_weights(reweigh(problem, random));
    check_gradient(objective, example.point);
  });
}

TEST_CASE("the gradient passes through rescaled steps") {
  Random random({2});
  for (const int states : {2, 3, 6}) {
    for (const int memory : {1, states < 6 ? 2 : 0}) {
      INFO(states, " states, memory ", memory);
      const Problem problem(long_trajectory(states, 1500), {memory});
      Objective objective(problem, memory);
      check_gradient(objective, random_point(problem.layout(), random));
    }
  }
}

TEST_CASE("at a probability of zero the gradient is finite") {
  // The objective is -5 ln(a p00 + b p10) for the initial distribution (a, b).
  const Problem problem({2, {{1, {5, 0}}}}, {});
  Objective objective(problem, 0);
  const Parameters point{1, 0, 0.4, 0.6, 1, 0};
  std::vector<double> gradient;
  CHECK(objective.value(point) == 0);
  objective.gradient(point, gradient);
  CHECK(near(gradient, {-5, 0, 0, 0, -5, -2}, 1e-14));
}

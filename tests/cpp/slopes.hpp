// Checks derivatives against central differences, along the free coordinates.
#pragma once

#include <algorithm>

#include "examples.hpp"
#include "likelihood/curvature.hpp"
#include "near.hpp"

namespace csmarkov::detail {

using Numbers = std::vector<double>;

/// Of a vector function, along a coordinate.
template <class Function>
Numbers differentiate(const Coordinates& along, int coordinate, const Parameters& point,
                      Function function) {
  constexpr double kStep = 1e-6;
  const auto at = [&](double step) {
    Parameters moved = point;
    moved[along.entries[coordinate]] += step;
    if (!along.is_real(coordinate)) moved[along.pivot[along.entries[coordinate]]] -= step;
    return function(moved);
  };
  Numbers slopes = at(kStep);
  const Numbers below = at(-kStep);
  for (std::size_t i = 0; i < slopes.size(); ++i) slopes[i] = (slopes[i] - below[i]) / (2 * kStep);
  return slopes;
}

inline Coordinates coordinates_at(Objective& objective, const Parameters& point) {
  Numbers gradient;
  Coordinates along;
  objective.value(point);
  objective.gradient(point, gradient);
  along.choose(objective.layout(), point, gradient, false);
  return along;
}

inline void check_gradient(const Problem& problem, const Weights& weights,
                           const Parameters& point) {
  Objective objective(problem, problem.model().memory, weights);
  const Coordinates along = coordinates_at(objective, point);
  const double value = objective.value(point);
  for (int j = 0; j < along.count(); ++j) {
    const Numbers slope = differentiate(
        along, j, point, [&](const Parameters& at) { return Numbers{objective.value(at)}; });
    CHECK(near(along.slopes[j], slope[0], 1e-8 * (100 + value), 1e-6));
  }
}

inline void check_hessian(const Example& example) {
  const Problem problem(example.study, example.model);
  Objective objective(problem, example.model.memory);
  const Coordinates along = coordinates_at(objective, example.point);
  Curvature curvature(objective);
  Numbers hessian, expected;
  curvature.linearise(example.point, along, CurvatureKind::kExact);
  curvature.assemble(example.point, along, true, hessian);
  for (int j = 0; j < along.count(); ++j) {
    const Numbers row = differentiate(along, j, example.point, [&](const Parameters& at) {
      Numbers gradient, slopes(along.width());
      objective.value(at);
      objective.gradient(at, gradient);
      for (int i = 0; i < along.count(); ++i) slopes[i] = along.slope(gradient, i);
      return slopes;
    });
    expected.insert(expected.end(), row.begin(), row.end());
  }
  expected.resize(hessian.size());
  CHECK(near(hessian, expected, 1e-6 * *std::max_element(expected.begin(), expected.end()), 1e-5));
}

}  // namespace csmarkov::detail

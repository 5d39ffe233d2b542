// The Hessian against differences of the gradient, and the information against the oracle.
#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "examples.hpp"
#include "likelihood/curvature.hpp"
#include "near.hpp"
#include "oracle.hpp"

using namespace csmarkov;
using namespace csmarkov::detail;

namespace {

using Numbers = std::vector<double>;

constexpr double kStep = 1e-6;

/// The curvature at one point, in every free coordinate.
struct Linearised {
  Linearised(Objective& objective, const Parameters& at, CurvatureKind kind)
      : point(at), curvature(objective) {
    Numbers gradient;
    objective.value(point);
    objective.gradient(point, gradient);
    along.choose(objective.layout(), point, gradient, false);
    curvature.linearise(point, along, kind);
  }

  /// Without its padding.
  Numbers matrix(bool with_penalty) const {
    Numbers padded, result;
    curvature.assemble(point, along, with_penalty, padded);
    for (int i = 0; i < along.count(); ++i) {
      const auto row = padded.begin() + i * along.width();
      result.insert(result.end(), row, row + along.count());
    }
    return result;
  }

  Parameters moved(int coordinate, double step) const {
    Parameters result = point;
    result[along.entries[coordinate]] += step;
    result[along.pivot[along.entries[coordinate]]] -= step;
    return result;
  }

  /// The derivatives of a vector function, by coordinate.
  template <class Function>
  std::vector<Numbers> differentiate(Function function) const {
    std::vector<Numbers> result;
    for (int i = 0; i < along.count(); ++i) {
      Numbers slopes = function(moved(i, kStep));
      const Numbers below = function(moved(i, -kStep));
      for (std::size_t k = 0; k < slopes.size(); ++k) {
        slopes[k] = (slopes[k] - below[k]) / (2 * kStep);
      }
      result.push_back(slopes);
    }
    return result;
  }

  Parameters point;
  Coordinates along;
  Curvature curvature;
};

double largest(const Numbers& values) { return *std::max_element(values.begin(), values.end()); }

void check_hessian(Objective& objective, const Parameters& point, double tolerance) {
  const Linearised expansion(objective, point, CurvatureKind::kExact);
  const Numbers hessian = expansion.matrix(true);
  Numbers gradient, expected;
  const auto gradient_at = [&](const Parameters& at) {
    objective.value(at);
    objective.gradient(at, gradient);
    return gradient;
  };
  for (const Numbers& change : expansion.differentiate(gradient_at)) {
    for (const int entry : expansion.along.entries) {
      expected.push_back(change[entry] - change[expansion.along.pivot[entry]]);
    }
  }
  CHECK(near(hessian, expected, tolerance * largest(expected)));
}

/// Terms whose information is the sum of weight * (slope of log) (slope of log)'.
struct Terms {
  Numbers logs, weights;
};

// A cell of probability p in a wave of n people has the weight n p.
void add_cells(const Problem& problem, const Oracle& oracle, Terms& terms) {
  for (int wave = 0; wave < static_cast<int>(problem.study().waves.size()); ++wave) {
    const Numbers& counts = problem.study().waves[wave].counts;
    for (const double share : oracle.shares(wave, problem.weights().counts)) {
      if (share == 0) continue;
      terms.logs.push_back(std::log(share));
      terms.weights.push_back(std::accumulate(counts.begin(), counts.end(), 0.0) * share);
    }
  }
}

// A piece ends with memory + 1 consecutive observations, and is conditional on what came before.
void add_pieces(const Panel& panel, const Numbers& weights, int memory, const Oracle& oracle,
                Terms& terms) {
  for (int person = 0; person < static_cast<int>(weights.size()); ++person) {
    const auto first = panel.offsets[person], end = panel.offsets[person + 1];
    double before = 0;
    for (auto i = first; i < end; ++i) {
      const bool fixed = i - memory >= first && panel.times[i - memory] == panel.times[i] - memory;
      if (!fixed && i + 1 < end) continue;
      const double so_far = oracle.log_probability(panel, person, panel.times[i]);
      terms.logs.push_back(so_far - before);
      terms.weights.push_back(weights[person]);
      before = so_far;
    }
  }
}

Terms terms_at(const Problem& problem, const Parameters& point) {
  const Oracle oracle(problem.study(), problem.model(), point);
  Terms terms;
  add_cells(problem, oracle, terms);
  for (std::size_t panel = 0; panel < problem.study().panels.size(); ++panel) {
    add_pieces(problem.study().panels[panel], problem.weights().people[panel],
               problem.model().memory, oracle, terms);
  }
  return terms;
}

}  // namespace

TEST_CASE("the Hessian is the slope of the gradient, whatever the weights") {
  Random random({1});
  for_each_example(27, [&](const Example& example) {
    const Problem problem(example.study, example.model);
    Objective objective(problem, example.model.memory);
    // An empty cell in a wave of n people has the curvature n / 1e6 in place of 0.
    const double tolerance = example.study.waves.empty() ? 1e-7 : 3e-6;
    check_hessian(objective, example.point, tolerance);
    objective.set_weights(reweigh(problem, random));
    check_hessian(objective, example.point, tolerance);
  });
}

TEST_CASE("the Hessian passes through rescaled steps") {
  Random random({2});
  for (const int memory : {1, 2}) {
    const Problem problem(long_trajectory(3, 800), {memory});
    Objective objective(problem, memory);
    check_hessian(objective, random_point(problem.layout(), random), 1e-7);
  }
}

TEST_CASE("the information is Fisher's for waves, and the squared scores of pieces") {
  const auto check = [](const Example& example) {
    const Problem problem(example.study, example.model);
    Objective objective(problem, example.model.memory);
    const Linearised expansion(objective, example.point, CurvatureKind::kExpected);
    const Numbers weights = terms_at(problem, example.point).weights;
    const std::vector<Numbers> scores =
        expansion.differentiate([&](const Parameters& at) { return terms_at(problem, at).logs; });
    Numbers expected;
    for (const Numbers& a : scores) {
      for (const Numbers& b : scores) {
        double total = 0;
        for (std::size_t k = 0; k < weights.size(); ++k) total += weights[k] * a[k] * b[k];
        expected.push_back(total);
      }
    }
    CHECK(near(expansion.matrix(false), expected, 1e-7 * largest(expected)));
  };
  for_each_example(4, check);
  check(make_example(kWaves | kPanels, 2, 2));
  check(make_example(kWaves | kPanels, 6, 0));
}

TEST_CASE("two binomial waves have their textbook information") {
  // Everyone leaves state 0 with probability p = 0.2, and the initial share of state 1 is b = 0.25.
  // State 1 is absorbing, so at time 1 its share is s = b + (1 - b) p = 0.4.
  const Problem problem({2, {{0, {70, 30}}, {1, {20, 40}}}}, {0, {true, true, false, true}});
  Objective objective(problem, 0);
  const Linearised expansion(objective, {0.8, 0.2, 0, 1, 0.75, 0.25}, CurvatureKind::kExpected);
  REQUIRE(expansion.along.entries == std::vector<int>{1, 5});
  const double first = 100 / (0.25 * 0.75), second = 60 / (0.4 * 0.6), by_p = 0.75, by_b = 0.8;
  CHECK(near(expansion.matrix(true),
             {second * by_p * by_p, second * by_p * by_b, second * by_p * by_b,
              first + second * by_b * by_b},
             1e-11));
  CHECK(expansion.curvature.is_least_squares());
}

TEST_CASE("where the waves are fitted exactly, the information is the Hessian") {
  auto [study, model, point] = make_example(kWaves | kChains | kPenalties, 3, 1);
  const Oracle oracle(study, model, point);
  for (int wave = 0; wave < static_cast<int>(study.waves.size()); ++wave) {
    study.waves[wave].counts = oracle.shares(wave, {});
    for (double& count : study.waves[wave].counts) count *= 500;
  }
  const Problem problem(study, model);
  Objective objective(problem, 1);
  const Linearised expected(objective, point, CurvatureKind::kExpected);
  const Linearised exact(objective, point, CurvatureKind::kExact);
  CHECK(near(expected.matrix(true), exact.matrix(true), 1e-9));
  CHECK_FALSE(expected.curvature.is_least_squares());
}

TEST_CASE("the Jacobian predicts the weighted change in the outputs") {
  const auto [study, model, point] = make_example(kWaves | kPanels | kChains, 3, 1);
  const Problem problem(study, model);
  Objective objective(problem, 1);
  Linearised expansion(objective, point, CurvatureKind::kExpected);
  const std::vector<Numbers> slopes = expansion.differentiate([&](const Parameters& at) {
    Numbers change;
    objective.value(at);
    expansion.curvature.weighted_change(change);
    return change;
  });
  const int width = expansion.along.width();
  Numbers expected(expansion.curvature.rows() * width);
  for (int row = 0; row < expansion.curvature.rows(); ++row) {
    for (int j = 0; j < expansion.along.count(); ++j) expected[row * width + j] = slopes[j][row];
  }
  CHECK(near(expansion.curvature.jacobian(), expected, 1e-7, 1e-7));
}

TEST_CASE("round trips give the curvature that the Jacobian gives, also at sparse points") {
  int checked = 0;
  const auto check = [&](const Example& example) {
    const Problem problem(example.study, example.model);
    Objective objective(problem, example.model.memory);
    if (!SparseCurvature::suits(objective)) return;
    Parameters sparse = example.point;
    for (int i = 1; i < problem.layout().matrix_entries; i += 7) sparse[i] = 0;
    problem.layout().normalise(sparse);
    for (const Parameters& point : {example.point, sparse}) {
      if (!std::isfinite(objective.value(point))) continue;
      for (const auto kind : {CurvatureKind::kExpected, CurvatureKind::kExact}) {
        Linearised expansion(objective, point, kind);
        const Numbers expected = expansion.matrix(true);
        expansion.curvature.linearise_sparse(point, expansion.along, kind);
        CHECK(near(expansion.matrix(true), expected, 1e-11 * largest(expected)));
        ++checked;
      }
    }
  };
  for_each_example(27, check);
  check(make_example(kWaves | kChains | kMask, 7, 0));
  check(make_example(kCohort | kWaves, 7, 0));
  CHECK(checked > 40);
}

TEST_CASE("the Hessian holds where each cohort passes through a few of many matrices") {
  Random random({3});
  for (const int states : {2, 3, 6}) {
    Study study{states};
    Model model;
    model.matrices = 9;
    model.initials = 4;
    study.chains.clear();
    for (int cohort = 0; cohort < 4; ++cohort) {
      // The last goes through its matrices backwards.
      const int first = 2 * cohort;
      study.chains.push_back(
          {0, cohort,
           cohort < 3 ? std::vector{first, first + 1, first + 2} : std::vector{8, 3, 0}});
      for (int time = 0; time < 4; ++time) {
        Wave& wave = study.waves.emplace_back(Wave{time, {}});
        wave.parts = {{cohort, 1}};
        for (int k = 0; k < states; ++k) wave.counts.push_back(5 + random.below(50));
      }
    }
    const Problem problem(study, model);
    Objective objective(problem, 0);
    check_hessian(objective, random_point(problem.layout(), random), 1e-7);
  }
}

TEST_CASE("coordinates leave out pivots, and zeros that their slope holds down") {
  const Layout layout(Study{3}, {}, 0);
  const Parameters point{0.2, 0.8, 0, 0, 0, 1, 0.5, 0.3, 0.2, 1, 0, 0};
  const Numbers gradient{1, 2, 3, 4, 1, 2, 5, 7, 4, 0, 0, -1};
  Coordinates along;
  along.choose(layout, point, gradient, false);
  CHECK(along.entries == std::vector<int>{0, 2, 3, 4, 7, 8, 10, 11});
  along.choose(layout, point, gradient, true);
  CHECK(along.entries == std::vector<int>{0, 4, 7, 8, 11});
  CHECK(along.slopes == Numbers{-1, -1, 2, -1, -1, 0, 0, 0});
}

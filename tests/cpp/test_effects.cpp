// Bent models, against the oracle on matrices that are bent here by the formula itself.
#include <doctest/doctest.h>

#include <cmath>
#include <numeric>

#include "chain/expanded.hpp"
#include "examples.hpp"
#include "inference/quantity.hpp"
#include "likelihood/curvature.hpp"
#include "near.hpp"
#include "optimise/sparse_cholesky.hpp"
#include "optimise/starts.hpp"
#include "oracle.hpp"
#include "slopes.hpp"

using namespace csmarkov;
using namespace csmarkov::detail;

namespace {

constexpr int kCells = 7, kColumns = 5;
constexpr double kFixed = 0.15;

Features random_features(std::size_t rows, Random& random) {
  Features features{2, 1};
  for (std::size_t row = 0; row < rows; ++row) {
    for (int slot = 0; slot < 3; ++slot) features.values.push_back(random.normal());
    features.columns.push_back(2 + random.below(kColumns - 2));
  }
  return features;
}

/// The example with random cells, an effect on most moves and starts, and known rates.
Example bend(Example example, Random& random) {
  const Problem plain(example.study, example.model);
  const int states = example.study.states;
  Model& model = example.model;
  Cells& cells = example.study.cells;
  for (int cell = 0; cell < kCells; ++cell)
    cells.matrices.push_back(cell % plain.layout().matrices);
  cells.steps = random_features(kCells, random);
  cells.starts = random_features(example.study.chains.size(), random);
  for (Chain& chain : example.study.chains) {
    chain.schedule.resize(4);
    for (int& cell : chain.schedule) cell = random.below(kCells);
  }
  model.strengths = {0, 3};
  for (int from = Effect::kStart; from < states; ++from) {
    for (int to = 0; to < states; ++to) {
      if (to == std::max(from, 0)) continue;
      model.effects.push_back({from, to, {Effect::kFree, to % 2 ? Effect::kUnused : 1, 0, 0, 0}});
    }
  }
  if (model.allowed.empty() && states > 2) model.known = {{1, 2, kFixed}, {1, 0, 0.2, 0.1}};
  const Layout layout = Problem(example.study, model).layout();
  example.point.resize(layout.size);
  for (int i = layout.probabilities; i < layout.first_strength; ++i) {
    example.point[i] = layout.allowed[i] ? 0.4 * random.normal() : 0;
  }
  example.point[layout.size - 2] = 1.5, example.point[layout.size - 1] = 3;
  layout.normalise(example.point);
  return example;
}

void for_each_bent(int max_histories, const std::function<void(const Example&)>& visit) {
  Random random({13});
  for_each_example(max_histories, [&](const Example& example) { visit(bend(example, random)); });
}

/// Each example as it is, and then with heavy deaths whose risks were drawn, and then misread too.
void with_and_without_deaths(int max_histories, const std::function<void(const Example&)>& visit) {
  Random random({15});
  for_each_bent(max_histories, [&](Example example) {
    visit(example);
    for (Wave& wave : example.study.waves) wave.previous = -1;
    Deaths& deaths = example.study.cells.deaths;
    for (int cell = 0; cell < kCells; ++cell) {
      deaths.hazards.push_back(cell == 0 ? 0 : random.uniform());
      for (int state = 0; state < example.study.states; ++state) {
        deaths.risks.push_back(random.log_uniform(0.3, 4));
        deaths.spreads.push_back(0.2 * (state > 0));
      }
    }
    example.model.uncertain_risks = true;
    for (int state = 0; state < example.study.states; ++state)
      example.point.push_back(random.normal());
    visit(example);
    visit(misread(example, random, Errors::kEstimated));
  });
}

/// Every cell's matrix and every chain's start, from the definition.
Numbers by_definition(const Example& example, const Layout& layout, const Parameters& point) {
  const int states = layout.states;
  Numbers result;
  const auto add_row = [&](int base, int length, int from, const Features& features, int row) {
    Numbers odds(&point[base], &point[base] + length);
    for (std::size_t place = 0; place < example.model.effects.size(); ++place) {
      const Effect& effect = example.model.effects[place];
      const double *b = &point[layout.probabilities + place * kColumns],
                   *x = &features.values[3 * row];
      for (int i = effect.to; effect.from == from && i < length; i += states) {
        odds[i] *= std::exp(x[0] * b[0] + x[1] * b[1] + x[2] * b[features.columns[row]]);
      }
    }
    const double total = std::accumulate(odds.begin(), odds.end(), 0.0);
    const double fixed = from == 1 && !example.model.known.empty() ? kFixed : 0;
    for (int i = 0; i < length; ++i)
      result.push_back((1 - fixed) * odds[i] / total + fixed * (i == 2));
  };
  const Cells& cells = example.study.cells;
  for (int cell = 0; cell < kCells; ++cell) {
    for (int history = 0; history < layout.histories; ++history) {
      add_row(layout.matrix_offset(cells.matrices[cell]) + history * states, states,
              history % states, cells.steps, cell);
    }
  }
  for (int chain = 0; chain < static_cast<int>(example.study.chains.size()); ++chain) {
    add_row(layout.initial_offset(example.study.chains[chain].initial), layout.histories,
            Effect::kStart, cells.starts, chain);
  }
  return result;
}

}  // namespace

TEST_CASE("a bent model's likelihood is the oracle's on its expanded matrices") {
  for_each_bent(27, [](const Example& example) {
    const Problem problem(example.study, example.model);
    const Numbers expanded = by_definition(example, problem.layout(), example.point);
    CHECK(near(expand_chains(problem, example.study.cells, example.study.chains, example.point),
               expanded, 1e-14));
    Study plain = example.study;
    for (std::size_t chain = 0; chain < plain.chains.size(); ++chain)
      plain.chains[chain].initial = chain;
    // The oracle counts matrices by the schedules.
    plain.chains.push_back({0, 0, {kCells - 1}});
    const Score expected = Oracle(plain, {example.model.memory}, expanded).score(problem.weights());
    Objective objective(problem, example.model.memory);
    const Score score = objective.score(example.point);
    CHECK(near(score.divergence, expected.divergence, 1e-9, 1e-12));
    CHECK(near(score.panel_loss, expected.panel_loss, 1e-9, 1e-12));
    CHECK(near(objective.value(example.point), score.minimised(), 1e-9, 1e-12));
  });
}

TEST_CASE("a bent model's gradient is the slope of its value, with the priors' centres shifted") {
  Random random({14});
  with_and_without_deaths(16, [&](const Example& example) {
    const Problem problem(example.study, example.model);
    Weights weights = reweigh(problem, random);
    weights.shifts.resize(problem.layout().coefficients() + example.model.known.size());
    for (double& shift : weights.shifts) shift = 0.1 * random.normal();
    check_gradient(problem, weights, example.point);
  });
}

TEST_CASE("a bent model's Hessian is the slope of its gradient") {
  with_and_without_deaths(9, check_hessian);
}

TEST_CASE("a bent model's information is the sum of its terms' own") {
  for_each_bent(9, [](Example example) {
    example.model.known.clear();
    const Problem problem(example.study, example.model);
    const Layout& layout = problem.layout();
    layout.normalise(example.point);
    move_inside(layout, 0.1, example.point);
    Objective objective(problem, example.model.memory);
    const Coordinates along = coordinates_at(objective, example.point);
    Curvature curvature(objective);
    Numbers information;
    curvature.linearise(example.point, along, CurvatureKind::kExpected);
    curvature.assemble(example.point, along, false, information);

    // A multinomial of size n has the information of the squared slopes of 2 sqrt(n p).
    Numbers weights(objective.circuit().terms), scales;
    for (std::size_t index = 0; index < example.study.panels.size(); ++index) {
      const Panel& panel = example.study.panels[index];
      for (std::size_t person = 0; person + 1 < panel.offsets.size(); ++person) {
        for (auto i = panel.offsets[person]; i < panel.offsets[person + 1]; ++i) {
          const int term = objective.circuit().observation_terms[index][i];
          if (term >= 0) weights[term] += problem.weights().people[index][person];
        }
      }
    }
    const std::size_t shares = objective.waves().size() * layout.states;
    const auto roots = [&](const Parameters& at) {
      objective.value(at);
      const Numbers &outputs = objective.outputs(), &sizes = objective.output_weights();
      Numbers result;
      for (std::size_t i = 0; i < shares; ++i) {
        const auto wave = sizes.begin() + i / layout.states * layout.states;
        result.push_back(2 *
                         std::sqrt(std::accumulate(wave, wave + layout.states, 0.0) * outputs[i]));
      }
      for (std::size_t i = shares; i < shares + objective.pieces(); ++i)
        result.push_back(std::sqrt(sizes[i]) * std::log(outputs[i]));
      const Numbers expanded = by_definition(example, layout, at);
      for (const CountedMove& move : objective.circuit().counted) {
        const int first =
            move.origin < layout.states
                ? layout.matrix_offset(move.features) + move.base % layout.matrix_offset(1)
                : layout.matrix_offset(kCells) + move.features * layout.histories;
        for (int k = 0; k < layout.states; ++k)
          result.push_back(2 * std::sqrt(weights[move.term] * expanded[first + k]));
      }
      return result;
    };
    std::vector<Numbers> slopes;
    for (int j = 0; j < along.count(); ++j)
      slopes.push_back(differentiate(along, j, example.point, roots));
    Numbers expected(information.size());
    for (int i = 0; i < along.count(); ++i) {
      for (int j = 0; j < along.count(); ++j)
        expected[i * along.width() + j] =
            std::inner_product(slopes[i].begin(), slopes[i].end(), slopes[j].begin(), 0.0);
      const int block = along.is_real(i) ? layout.block_of(along.entries[i]) : -1;
      if (block >= 0)
        expected[i * (along.width() + 1)] += example.point[layout.first_strength + block];
    }
    CHECK(near(information, expected, 1e-6 * *std::max_element(expected.begin(), expected.end()),
               1e-5));
  });
}

TEST_CASE("a bent model's tables have the slopes of their values") {
  with_and_without_deaths(9, [](const Example& example) {
    const Problem problem(example.study, example.model);
    Objective objective(problem, example.model.memory);
    const Coordinates along = coordinates_at(objective, example.point);
    const int last = static_cast<int>(example.study.chains.size()) - 1;
    for (const Reading reading : {Reading::kStates, Reading::kMatrix, Reading::kHistories}) {
      const Table table{reading,
                        1,
                        example.study.chains,
                        {{0, 0, 9, 0.3}, {0, last, example.study.chains[last].start + 2, 0.7}},
                        1,
                        example.study.cells,
                        {},
                        reading == Reading::kStates};
      Quantity quantity(problem.layout(), table, count_quantities(problem, table) - 1);
      Numbers gradient, unused;
      quantity.evaluate(example.point, gradient);
      for (int j = 0; j < along.count(); ++j) {
        const Numbers slope = differentiate(along, j, example.point, [&](const Parameters& at) {
          return Numbers{quantity.evaluate(at, unused)};
        });
        CHECK(near(along.slope(gradient, j), slope[0], 1e-8));
      }
    }
  });
}

TEST_CASE("the public fit finds a log odds ratio, beside a fixed rate") {
  // Of those who do not die, 10 of 100 move in one group and 30 of 90 in the other.
  Study study{3};
  study.chains = {{0, 0, {0}}, {0, 0, {1}}};
  study.cells = {{0, 0}, {1, 0, {0, 1}}};
  study.panels = {{{0, 2, 4, 6, 8, 10},
                   {0, 1, 0, 1, 0, 1, 0, 1, 0, 1},
                   {0, 0, 0, 1, 0, 0, 0, 1, 0, 2},
                   {90, 10, 60, 30, 7},
                   {0, 0, 1, 1, 1}}};
  Model model;
  model.effects = {{0, 1, {Effect::kFree}}};
  model.known = {{0, 2, 0.05}};
  const FitResult found = fit(study, model);
  CHECK(found.converged);
  CHECK(near(found.coefficients, {std::log(0.5 * 9)}, 1e-7));
  CHECK(near(found.transition[1], 0.1, 1e-8));

  model.effects[0].roles = {3};
  CHECK_THROWS_WITH_AS(fit(study, model), "an effect names block 3 of 0", InputError);
  model.effects[0].roles = {Effect::kFree};
  study.chains[1].schedule = {2};
  CHECK_THROWS_WITH_AS(fit(study, model), "a chain's schedule names cell 2 of 2", InputError);
  study.chains[1].schedule = {1};
  model.known.push_back({0, 1, 0.96});
  CHECK_THROWS_WITH_AS(fit(study, model), "the fixed rates from state 0 sum to 1.01", InputError);
}

TEST_CASE("the sparse factor solves an arrow, with unknowns held") {
  const int size = 6, width = padded(size);
  Numbers matrix(width * width), solution{1, -2, 0, 4, 0.5, 3, 0, 0}, vector(width);
  for (int i = 0; i < size; ++i) {
    matrix[i * width] = matrix[i] = 1;
    matrix[i * width + i] = 7 + i;
  }
  SparseCholesky factor;
  factor.load(matrix, size);
  factor.multiply(solution, vector);
  for (int i = 0; i < size; ++i) vector[i] += 0.5 * solution[i];
  REQUIRE(factor.factorise(Numbers(size, 0.5), {0, 0, 1, 0, 0, 0}));
  CHECK(near(factor.inverse_form({{2, 1}}), 1, 1e-14));
  factor.solve(vector);
  CHECK(near(vector, solution, 1e-13));
  CHECK_FALSE(factor.factorise(Numbers(size, -8), std::vector<char>(size)));
}

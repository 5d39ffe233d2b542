#include "examples.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>

#include "oracle.hpp"

using namespace csmarkov;
using namespace csmarkov::detail;

namespace {

constexpr double kMaxPaths = 10'000;
constexpr int kLatestStart = 2;

std::vector<double> uniforms(int count, double scale, Random& random) {
  std::vector<double> values(count);
  for (double& value : values) value = scale * random.uniform();
  return values;
}

int draw(const double* probabilities, Random& random) {
  int index = 0;
  for (double left = random.uniform(); (left -= probabilities[index]) > 0;) ++index;
  return index;
}

Model make_model(unsigned features, int states, int memory, int histories, Random& random) {
  Model model{memory};
  if (features & kMask) {
    // Nobody returns to state 0, and a quarter of the other moves are forbidden.
    for (int from = 0; from < states; ++from) {
      for (int to = 0; to < states; ++to) {
        model.allowed.push_back(to == from || to == from + 1 || (to > 0 && random.below(4) > 0));
      }
    }
  }
  if (features & kPenalties) {
    const int square = states * states, full = histories * states;
    model.penalties = {{uniforms(square, 30, random), uniforms(square, 1, random)},
                       {uniforms(full, 10, random), uniforms(square, 1, random)},
                       {uniforms(square, 10, random), uniforms(full, 1, random)}};
    for (Penalty& penalty : model.penalties) penalty.strength[0] = 0;
    model.smoothing = 7;
  }
  return model;
}

// The counts are arbitrary, but for a zero wherever the model allows nobody.
void add_wave(Study& study, const Oracle& oracle, int time, int previous, Random& random) {
  Wave wave{time};
  wave.previous = previous;
  const int earliest = previous < 0 ? time : study.waves[previous].time;
  if (study.chains.size() > 1 && earliest >= kLatestStart) {
    const double share = 0.8 * random.uniform();
    wave.parts = {{2, share}, {0, 0.2}, {1, 0.8 - share}};
  }
  std::vector<double> counts;
  for (const Wave& before : study.waves) {
    counts.insert(counts.end(), before.counts.begin(), before.counts.end());
  }
  study.waves.push_back(wave);
  std::vector<double> cells = oracle.shares(static_cast<int>(study.waves.size()) - 1, counts);
  for (double& cell : cells) cell = cell > 0 ? 1 + 40 * random.uniform() : 0;
  if (cells.back() > 0 && random.below(3) == 0) cells[random.below(study.states - 1)] = 0;
  study.waves.back().counts = cells;
}

Panel simulate_panel(const Study& study, const Oracle& oracle, int histories, int horizon,
                     bool plain, Random& random) {
  Panel panel;
  for (int person = 0; person < 12; ++person) {
    const int index = plain ? 0 : random.below(static_cast<int>(study.chains.size()));
    const Chain& chain = study.chains[index];
    // From people who are always seen to one who never is.
    const double missing = person / 11.0;
    int history = draw(oracle.initial(chain), random);
    for (int time = chain.start; time <= horizon; ++time) {
      if (random.uniform() > missing) {
        panel.times.push_back(time);
        panel.states.push_back(history % study.states);
      }
      history =
          (history * study.states + draw(oracle.row(chain, time, history), random)) % histories;
    }
    panel.offsets.push_back(static_cast<std::int64_t>(panel.times.size()));
    if (plain) continue;
    panel.weights.push_back(person == 3 ? 0 : 3 * random.uniform());
    panel.chains.push_back(index);
  }
  return panel;
}

int power(int base, int exponent) { return exponent == 0 ? 1 : base * power(base, exponent - 1); }

}  // namespace

Parameters random_point(const Layout& layout, Random& random) {
  Parameters point(layout.size);
  for (double& entry : point) entry = 0.2 + random.uniform();
  layout.normalise(point);
  return point;
}

Example make_example(unsigned features, int states, int memory) {
  Random random({features, static_cast<unsigned>(states), static_cast<unsigned>(memory)});
  const int histories = power(states, memory + 1);
  const int horizon =
      std::min(8, static_cast<int>(std::log(kMaxPaths / histories) / std::log(states)));
  Study study{states};
  if (features & kChains) study.chains = {{0, 0, {0, 1, 1, 2}}, {1, 1, {2, 0}}, {kLatestStart, 0}};
  const Model model = make_model(features, states, memory, histories, random);
  const Parameters point = random_point(Layout(study, model, memory), random);
  const Oracle oracle(study, model, point);
  if (features & kWaves) {
    for (const int time : {2, 0, horizon, 1, 2}) add_wave(study, oracle, time, -1, random);
  }
  if (features & kCohort) {
    // One cohort in short steps, and one that crosses the whole span at once.
    for (const std::vector<int>& times : {std::vector{1, 2, horizon}, {0, horizon}}) {
      int previous = -1;
      for (const int time : times) {
        add_wave(study, oracle, time, previous, random);
        previous = static_cast<int>(study.waves.size()) - 1;
      }
    }
  }
  if (features & kPanels) {
    for (const bool plain : {true, false}) {
      study.panels.push_back(simulate_panel(study, oracle, histories, horizon, plain, random));
    }
  }
  return {study, model, point};
}

void for_each_example(int max_histories, const std::function<void(const Example&)>& visit) {
  const unsigned all = kWaves | kPanels | kChains | kMask | kPenalties;
  const std::vector<unsigned> mixes{kWaves,
                                    kWaves | kChains,
                                    kCohort,
                                    kCohort | kChains,
                                    kPanels,
                                    kPanels | kChains,
                                    kWaves | kPanels | kMask,
                                    kWaves | kPenalties,
                                    all,
                                    all | kCohort};
  for (const unsigned features : mixes) {
    for (int states = 2; states <= 6; ++states) {
      for (int memory = 0; memory <= (features & kCohort ? 0 : 2); ++memory) {
        if (power(states, memory + 1) > max_histories) continue;
        INFO("make_example(", features, ", ", states, ", ", memory, ")");
        visit(make_example(features, states, memory));
      }
    }
  }
}

Example misread(Example example, Random& random, Errors errors) {
  Study& study = example.study;
  const int states = study.states, first_error = Problem(study, example.model).layout().first_error;
  study.sets = {{0, 1}, {states - 1, 1}};
  study.sets.resize(states > 2 ? 2 : 1);
  for (Wave& wave : study.waves) {
    wave.previous = -1;
    wave.counts.resize(study.labels());
    for (int label = states; label < study.labels(); ++label) {
      const double part = random.below(3) / 2.0;
      for (const int state : study.sets[label - states]) {
        wave.counts[label] += part * wave.counts[state];
        wave.counts[state] *= 1 - part;
      }
    }
  }
  for (Panel& panel : study.panels) {
    for (int& state : panel.states) {
      if (state < 2 && random.below(3) == 0) state = states;
      panel.exact.push_back(random.below(4) == 0);
    }
  }
  if (errors == Errors::kNone) return example;
  std::vector<double> matrix;
  for (int truth = 0; truth < states; ++truth) {
    double left = 1;
    for (int seen = 0; seen < states; ++seen) {
      const bool errs = seen != truth && (states < 4 || std::max(seen, truth) < states - 1);
      left -= matrix.emplace_back(errs ? (0.1 + 0.3 * random.uniform()) / states : 0);
    }
    matrix[truth * (states + 1)] = left;
  }
  if (errors == Errors::kGiven) {
    example.model.misclassification.given = matrix;
    return example;
  }
  example.model.misclassification.allowed.assign(matrix.begin(), matrix.end());
  example.point.insert(example.point.begin() + first_error, matrix.begin(), matrix.end());
  return example;
}

Weights reweigh(const Problem& problem, Random& random) {
  Weights weights = problem.weights();
  for (double& count : weights.counts) count *= 0.5 + random.uniform();
  // No wave follows the last in a cohort, so it can be left out.
  if (!weights.counts.empty()) std::fill_n(weights.counts.rbegin(), problem.study().states, 0);
  for (std::vector<double>& people : weights.people) {
    for (double& weight : people) weight = random.below(3) * random.uniform();
  }
  weights.last_time = 2 + random.below(problem.span() - 1);
  return weights;
}

Study long_trajectory(int states, int observations) {
  Random random({static_cast<unsigned>(observations)});
  Panel panel{{0, observations}};
  for (int i = 0; i < observations; ++i) {
    panel.times.push_back(2 * i);
    panel.states.push_back(random.below(states));
  }
  panel.weights = {1.5};
  return {states, {}, {panel}};
}

#include "likelihood/problem.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "csmarkov/limits.hpp"
#include "likelihood/checks.hpp"
#include "likelihood/survival.hpp"

namespace csmarkov::detail {
namespace {

constexpr std::size_t kMaxSets = 1000;

void check_model(const Model& model, int states) {
  const std::size_t square = states * states;
  const std::size_t full = count_histories(states, model.memory) * states;
  if (!model.allowed.empty() && model.allowed.size() != square) {
    refuse("allowed has ", model.allowed.size(), " entries; it needs ", square);
  }
  for (int from = 0; from < states && !model.allowed.empty(); ++from) {
    const auto row = model.allowed.begin() + from * states;
    if (std::count(row, row + states, true) == 0) refuse("allowed gives state ", from, " no move");
  }
  for (const Penalty& penalty : model.penalties) {
    for (const auto* table : {&penalty.strength, &penalty.target}) {
      if (table->size() != square && table->size() != full) {
        refuse("a penalty has ", table->size(), " entries; it needs ", square, " or ", full);
      }
      for (const double value : *table) {
        if (!is_amount(value)) refuse("a penalty holds ", value, "; it must be from 0 to 1e30");
      }
    }
  }
  if (!is_amount(model.smoothing)) {
    refuse("smoothing is ", model.smoothing, "; it must be from 0 to 1e30");
  }
}

void check_sets(const Study& study) {
  if (study.sets.size() > kMaxSets)
    refuse("there are ", study.sets.size(), " sets of states; the limit is ", kMaxSets);
  for (std::vector<int> set : study.sets) {
    std::sort(set.begin(), set.end());
    if (set.empty() || set.front() < 0 || set.back() >= study.states ||
        std::adjacent_find(set.begin(), set.end()) != set.end()) {
      refuse("a set must name one or more of the ", study.states, " states, each once");
    }
  }
}

void check_chains(const Study& study) {
  for (const Chain& chain : study.chains) {
    if (!is_index(chain.start, kMaxSteps + 1) || !is_index(chain.initial, kMaxSteps)) {
      refuse("a chain has start ", chain.start, " and initial ", chain.initial,
             "; each must be from 0 to ", kMaxSteps);
    }
    for (const int matrix : chain.schedule) {
      if (!is_index(matrix, std::max<std::size_t>(kMaxSteps, study.cells.matrices.size())))
        refuse("a chain's schedule names matrix ", matrix);
    }
  }
}

// The steps from a chain's start to `time`.
int elapsed(const Study& study, int chain, int time, const char* owner, std::size_t index) {
  if (!is_index(chain, study.chains.size())) {
    refuse(owner, index, " names chain ", chain, " of ", study.chains.size());
  }
  const int start = study.chains[chain].start;
  if (time < start || time > kMaxSteps) {
    refuse(owner, index, " has time ", time, "; it must be from ", start, " to ", kMaxSteps);
  }
  return time - start;
}

int check_wave(const Study& study, std::size_t index, const Model& model) {
  const Wave& wave = study.waves[index];
  const int labels = static_cast<int>(wave.counts.size());
  if (labels != study.states && labels != study.labels()) {
    refuse("wave ", index, " has ", wave.counts.size(), " counts for ", study.states, " states");
  }
  for (int state = 0; state < labels; ++state) {
    if (!is_amount(wave.counts[state])) {
      refuse("wave ", index, ", state ", state, " has count ", wave.counts[state],
             "; it must be from 0 to 1e30");
    }
  }
  int span = 0;
  double shares = 0;
  for (const WavePart& part : wave.parts) {
    span = std::max(span, elapsed(study, part.chain, wave.time, "wave ", index));
    if (!is_amount(part.share)) refuse("wave ", index, " has a part with share ", part.share);
    shares += part.share;
  }
  if (std::abs(shares - 1) > 1e-9) refuse("wave ", index, " has parts that sum to ", shares);
  if (wave.previous == -1) return span;

  if (model.memory > 0) refuse("memory is ", model.memory, "; an anonymised cohort allows only 0");
  if (!model.misclassification.allowed.empty() || !model.misclassification.given.empty())
    refuse("an anonymised cohort cannot be misclassified");
  if (!study.cells.deaths.hazards.empty()) refuse("an anonymised cohort cannot have deaths");
  if (!is_index(wave.previous, index) || study.waves[wave.previous].time >= wave.time) {
    refuse("wave ", index, " follows wave ", wave.previous, ", which must come before it");
  }
  const Wave& before = study.waves[wave.previous];
  for (const Wave* own : {&before, &wave}) {
    if (std::accumulate(own->counts.begin() + study.states, own->counts.end(), 0.0) > 0)
      refuse("an anonymised cohort cannot count sets of states");
  }
  if (*std::max_element(before.counts.begin(), before.counts.end()) == 0) {
    refuse("wave ", index, " follows wave ", wave.previous, ", which is empty");
  }
  for (const WavePart& part : wave.parts) {
    elapsed(study, part.chain, before.time, "wave ", wave.previous);
  }
  return span;
}

int check_panel(const Study& study, const Panel& panel) {
  check_panel_arrays(panel);
  const std::size_t people = panel.offsets.size() - 1;
  int span = 0;
  for (std::size_t person = 0; person < people; ++person) {
    if (!panel.weights.empty() && !is_amount(panel.weights[person])) {
      refuse("person ", person, " has weight ", panel.weights[person],
             "; it must be from 0 to 1e30");
    }
    const auto first = panel.offsets[person], end = panel.offsets[person + 1];
    if (first == end) continue;
    for (auto i = first; i < end; ++i) {
      if (!is_index(panel.states[i], study.labels())) {
        refuse("person ", person, " has state ", panel.states[i], " of ", study.labels());
      }
      if (i > first && panel.times[i] <= panel.times[i - 1]) {
        refuse("person ", person, " has time ", panel.times[i], " after ", panel.times[i - 1]);
      }
    }
    const int chain = panel.chains.empty() ? 0 : panel.chains[person];
    elapsed(study, chain, panel.times[first], "person ", person);
    span = std::max(span, elapsed(study, chain, panel.times[end - 1], "person ", person));
  }
  return span;
}

}  // namespace

int check_study(const Study& study, const Model& model) {
  count_histories(study.states, model.memory);
  check_model(model, study.states);
  check_errors(model.misclassification, study.states);
  check_sets(study);
  check_chains(study);
  check_effects(model, study.states);
  check_cells(model, study.cells, study.chains);
  check_deaths(study.cells.deaths, study.cells.matrices.size(), study.states);
  int span = 1;
  for (std::size_t wave = 0; wave < study.waves.size(); ++wave)
    span = std::max(span, check_wave(study, wave, model));
  for (const Panel& panel : study.panels) span = std::max(span, check_panel(study, panel));
  return span;
}

Problem::Problem(Study study, Model model)
    : study_(std::move(study)), model_(std::move(model)), span_(check_study(study_, model_)) {
  for (Wave& wave : study_.waves) {
    wave.counts.resize(study_.labels());
    weights_.counts.insert(weights_.counts.end(), wave.counts.begin(), wave.counts.end());
  }
  for (const Panel& panel : study_.panels) {
    weights_.people.push_back(panel.weights);
    weights_.people.back().resize(panel.offsets.size() - 1, 1);
  }
  // The longest memory goes first, as it is the one that may be refused.
  levels_.reserve(model_.memory + 1);
  for (int memory = model_.memory; memory >= 0; --memory) {
    levels_.emplace_back(study_, model_, memory);
  }
}

Model Problem::bare_model() const {
  Model bare{model_.memory,   {}, {}, 0, layout().matrices, layout().initials, model_.effects,
             model_.strengths};
  bare.uncertain_risks = model_.uncertain_risks;
  bare.misclassification = model_.misclassification;
  for (const KnownRate& known : model_.known) {
    if (known.standard_error == 0) bare.known.push_back(known);
  }
  return bare;
}

void Problem::check(const Parameters& parameters) const {
  if (parameters.size() != static_cast<std::size_t>(layout().size)) {
    refuse("there are ", parameters.size(), " parameters; the model has ", layout().size);
  }
  for (int i = 0; i < layout().size; ++i) {
    const double value = parameters[i];
    if (!layout().is_real(i) && !(value >= 0 && value <= 1 + 1e-4)) {
      refuse("parameter ", i, " is ", value, "; it must be a probability");
    }
    const bool is_strength = i >= layout().first_strength && i < layout().first_deviate;
    if (!is_amount(std::abs(value)) || (is_strength && !(value > 0))) {
      refuse("parameter ", i, " is ", value, "; it must be finite, and a strength positive");
    }
  }
}

}  // namespace csmarkov::detail

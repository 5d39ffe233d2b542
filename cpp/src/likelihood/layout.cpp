#include "likelihood/layout.hpp"

#include <algorithm>
#include <numeric>
#include <string>
#include <utility>

#include "csmarkov/limits.hpp"

namespace csmarkov::detail {
namespace {

constexpr long kMaxParameters = 2'000'000;
/// Until it is estimated, a block's effect on the log odds has a standard deviation of a half.
constexpr double kFirstStrength = 4;
/// Waves of more people than this in all are first taken to be overdispersed in proportion.
constexpr double kPlausibleSample = 1e7;

bool may_move(const Model& model, int states, int from, int to) {
  return model.allowed.empty() || model.allowed[from * states + to];
}

// A state that nobody may enter can still be held at the first time. Its past repeats it.
bool may_precede(const Model& model, int states, int earlier, int later) {
  if (earlier != later) return may_move(model, states, earlier, later);
  for (int from = 0; from < states; ++from) {
    if (may_move(model, states, from, later)) return may_move(model, states, later, later);
  }
  return true;
}

// Beside fixed rates an entry is a share of the remainder r, and its probability is r * entry.
void merge_penalties(const Model& model, Layout& layout) {
  const auto entry_of = [&](const std::vector<double>& table, int entry) {
    return table[entry % (layout.histories * layout.states) % table.size()];
  };
  const int states = layout.states;
  std::vector<double> strength(layout.matrix_entries), target(layout.matrix_entries);
  std::vector<std::pair<double, double>> pulls;
  for (int i = 0; i < layout.matrix_entries; ++i) {
    const int from = i / states % states, move = i % (states * states);
    const double scale = layout.remainders[from];
    pulls.clear();
    for (const Penalty& penalty : model.penalties) {
      pulls.emplace_back(entry_of(penalty.strength, i),
                         entry_of(penalty.target, i) - layout.fixed[move]);
    }
    for (std::size_t rate = 0; rate < model.known.size(); ++rate) {
      const KnownRate& known = model.known[rate];
      if (known.standard_error == 0 || known.from * states + known.to != move) continue;
      const double precision = 0.5 / (known.standard_error * known.standard_error);
      pulls.emplace_back(precision, known.probability);
      if (scale == 0) continue;
      layout.evidence.push_back(
          {i, static_cast<int>(rate), precision * scale * scale, known.probability / scale});
    }
    for (const auto& [pull, towards] : pulls) strength[i] += pull, target[i] += pull * towards;
    if (strength[i] > 0) target[i] /= strength[i];
    if (scale == 0) target[i] = 0;
    for (const auto& [pull, towards] : pulls) {
      layout.penalty_constant += pull * (towards - target[i]) * (towards - target[i]);
    }
    strength[i] *= scale * scale;
    if (scale > 0) target[i] /= scale;
  }
  if (*std::max_element(strength.begin(), strength.end()) > 0) {
    layout.penalty_strength = std::move(strength);
    layout.penalty_target = std::move(target);
  }
}

// The moves that share what the fixed rates leave. If none is left, one stands in for them.
std::vector<char> fix_rates(const Model& model, Layout& layout) {
  const int states = layout.states;
  std::vector<char> open(states * states);
  for (int move = 0; move < states * states; ++move) {
    open[move] = may_move(model, states, move / states, move % states);
  }
  layout.fixed.assign(open.size(), 0);
  layout.remainders.assign(states + 1, 1);
  for (const KnownRate& known : model.known) {
    if (known.standard_error > 0) continue;
    const auto row = open.begin() + known.from * states;
    double& remainder = layout.remainders[known.from];
    layout.bent = true;
    layout.fixed[known.from * states + known.to] = known.probability;
    remainder = std::max(remainder - known.probability, 0.0);
    if (std::count(row, row + states, 1) > 1) row[known.to] = false;
  }
  return open;
}

void add_errors(const Misclassification& errors, Layout& layout) {
  const int states = layout.states;
  layout.noisy = !errors.allowed.empty() || !errors.given.empty();
  layout.given_errors = errors.given;
  layout.certain.assign(states, true);
  for (int i = 0; layout.noisy && i < states * states; ++i) {
    if (i / states != i % states &&
        (errors.given.empty() ? errors.allowed[i] : errors.given[i] > 0))
      layout.certain[i / states] = layout.certain[i % states] = false;
  }
  for (int row = layout.first_error; row < layout.probabilities; row += states)
    layout.simplices.push_back({row, row + states});
  layout.allowed.insert(layout.allowed.end(), errors.allowed.begin(), errors.allowed.end());
}

void add_effects(const Study& study, const Model& model, Layout& layout) {
  layout.slopes.resize(layout.states + 1);
  for (const Effect& effect : model.effects) {
    const int offset = static_cast<int>(layout.allowed.size());
    layout.slopes[effect.from == Effect::kStart ? layout.states : effect.from].push_back(
        {effect.to, offset});
    for (const int role : effect.roles) {
      layout.roles.push_back(role);
      layout.allowed.push_back(role != Effect::kUnused);
      layout.free_count += role != Effect::kUnused;
    }
  }
  layout.first_strength = static_cast<int>(layout.allowed.size());
  layout.first_deviate = layout.first_strength + static_cast<int>(model.strengths.size());
  layout.allowed.resize(layout.size, false);
  double respondents = 0;
  for (const Wave& wave : study.waves)
    respondents += std::accumulate(wave.counts.begin(), wave.counts.end(), 0.0);
  const double dispersion =
      study.panels.empty() ? std::max(1.0, respondents / kPlausibleSample) : 1;
  for (const double strength : model.strengths) {
    layout.first_strengths.push_back(
        strength > 0 ? strength : dispersion * (strength < 0 ? -strength : kFirstStrength));
  }
}

}  // namespace

Layout::Layout(const Study& study, const Model& model, int level)
    : states(study.states),
      memory(level),
      histories(count_histories(study.states, level)),
      matrices(std::max(model.matrices, 1)),
      initials(std::max(model.initials, 1)),
      bent(!model.effects.empty() || !study.cells.matrices.empty()),
      smoothing(model.smoothing) {
  for (const Chain& chain : study.chains) {
    initials = std::max(initials, chain.initial + 1);
    if (!study.cells.matrices.empty()) continue;
    for (const int matrix : chain.schedule) matrices = std::max(matrices, matrix + 1);
  }
  for (const int matrix : study.cells.matrices) matrices = std::max(matrices, matrix + 1);
  long wanted = (static_cast<long>(matrices) * states + initials) * histories;
  const int errors = static_cast<int>(model.misclassification.allowed.size());
  wanted += errors;
  for (const Effect& effect : model.effects) wanted += static_cast<long>(effect.roles.size());
  wanted += static_cast<long>(model.strengths.size()) + states * model.uncertain_risks;
  if (wanted > kMaxParameters) {
    throw InputError("the model has " + std::to_string(wanted) + " parameters; the limit is " +
                     std::to_string(kMaxParameters));
  }
  matrix_entries = matrices * histories * states;
  first_error = initial_offset(initials);
  probabilities = first_error + errors;
  size = static_cast<int>(wanted);
  const std::vector<char> open = fix_rates(model, *this);

  possible.assign(histories, true);
  for (int history = 0; history < histories; ++history) {
    for (int lag = 0, code = history; lag < memory; ++lag, code /= states) {
      possible[history] &= may_precede(model, states, code / states % states, code % states);
    }
  }
  for (int row = 0; row < rows(); ++row) {
    simplices.push_back({row * states, (row + 1) * states});
    for (int to = 0; to < states; ++to) allowed.push_back(open[row % states * states + to]);
  }
  for (int initial = 0; initial < initials; ++initial) {
    simplices.push_back({initial_offset(initial), initial_offset(initial + 1)});
    allowed.insert(allowed.end(), possible.begin(), possible.end());
  }
  add_errors(model.misclassification, *this);
  for (const auto [begin, end] : simplices) {
    if (begin < matrix_entries && !possible[begin / states % histories]) continue;
    free_count += static_cast<int>(std::count(&allowed[begin], allowed.data() + end, 1)) - 1;
  }
  add_effects(study, model, *this);
  if (!model.penalties.empty() || !model.known.empty()) merge_penalties(model, *this);
}

void Layout::copy_held(const Parameters& from, Parameters& to) const {
  const int held = size - first_strength;
  std::copy(from.end() - held, from.end(), to.end() - held);
}

void Layout::normalise(Parameters& parameters) const {
  for (const auto [begin, end] : simplices) {
    double total = 0;
    for (int i = begin; i < end; ++i) {
      if (!allowed[i] || !(parameters[i] > 0)) parameters[i] = 0;
      total += parameters[i];
    }
    if (total == 0) {
      for (int i = begin; i < end; ++i) total += parameters[i] = allowed[i];
    }
    for (int i = begin; i < end; ++i) parameters[i] /= total;
  }
}

double Layout::penalty(const Parameters& parameters) const {
  double total = penalty_constant;
  for (std::size_t i = 0; i < penalty_strength.size(); ++i) {
    const double offset = parameters[i] - penalty_target[i];
    total += penalty_strength[i] * offset * offset;
  }
  for (int next = matrix_offset(1), i = 0; smoothing > 0 && next < matrix_entries; ++next, ++i) {
    const double change = parameters[next] - parameters[i];
    total += smoothing * change * change;
  }
  return total;
}

void Layout::add_penalty_gradient(const Parameters& parameters,
                                  std::vector<double>& gradient) const {
  for (std::size_t i = 0; i < penalty_strength.size(); ++i) {
    gradient[i] += 2 * penalty_strength[i] * (parameters[i] - penalty_target[i]);
  }
  for (int next = matrix_offset(1), i = 0; smoothing > 0 && next < matrix_entries; ++next, ++i) {
    const double slope = 2 * smoothing * (parameters[next] - parameters[i]);
    gradient[next] += slope;
    gradient[i] -= slope;
  }
}

}  // namespace csmarkov::detail

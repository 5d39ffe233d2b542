#include "likelihood/layout.hpp"

#include <algorithm>
#include <string>

#include "csmarkov/limits.hpp"

namespace csmarkov::detail {
namespace {

constexpr long kMaxParameters = 2'000'000;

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

void merge_penalties(const Model& model, Layout& layout) {
  const auto entry_of = [&](const std::vector<double>& table, int entry) {
    return table[entry % (layout.histories * layout.states) % table.size()];
  };
  std::vector<double> strength(layout.matrix_entries), target(layout.matrix_entries);
  for (int i = 0; i < layout.matrix_entries; ++i) {
    for (const Penalty& penalty : model.penalties) {
      strength[i] += entry_of(penalty.strength, i);
      target[i] += entry_of(penalty.strength, i) * entry_of(penalty.target, i);
    }
    if (strength[i] > 0) target[i] /= strength[i];
    for (const Penalty& penalty : model.penalties) {
      const double offset = entry_of(penalty.target, i) - target[i];
      layout.penalty_constant += entry_of(penalty.strength, i) * offset * offset;
    }
  }
  if (*std::max_element(strength.begin(), strength.end()) > 0) {
    layout.penalty_strength = std::move(strength);
    layout.penalty_target = std::move(target);
  }
}

}  // namespace

Layout::Layout(const Study& study, const Model& model, int level)
    : states(study.states),
      memory(level),
      histories(count_histories(study.states, level)),
      matrices(std::max(model.matrices, 1)),
      initials(std::max(model.initials, 1)),
      smoothing(model.smoothing) {
  for (const Chain& chain : study.chains) {
    initials = std::max(initials, chain.initial + 1);
    for (const int matrix : chain.schedule) matrices = std::max(matrices, matrix + 1);
  }
  const long wanted = (static_cast<long>(matrices) * states + initials) * histories;
  if (wanted > kMaxParameters) {
    throw InputError("the model has " + std::to_string(wanted) + " parameters; the limit is " +
                     std::to_string(kMaxParameters));
  }
  matrix_entries = matrices * histories * states;
  size = static_cast<int>(wanted);

  possible.assign(histories, true);
  for (int history = 0; history < histories; ++history) {
    for (int lag = 0, code = history; lag < memory; ++lag, code /= states) {
      possible[history] &= may_precede(model, states, code / states % states, code % states);
    }
  }
  for (int row = 0; row < rows(); ++row) {
    simplices.push_back({row * states, (row + 1) * states});
    for (int to = 0; to < states; ++to)
      allowed.push_back(may_move(model, states, row % states, to));
  }
  for (int initial = 0; initial < initials; ++initial) {
    simplices.push_back({initial_offset(initial), initial_offset(initial + 1)});
    allowed.insert(allowed.end(), possible.begin(), possible.end());
  }
  for (const auto [begin, end] : simplices) {
    if (begin < matrix_entries && !possible[begin / states % histories]) continue;
    free_count += static_cast<int>(std::count(&allowed[begin], allowed.data() + end, 1)) - 1;
  }
  if (!model.penalties.empty()) merge_penalties(model, *this);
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

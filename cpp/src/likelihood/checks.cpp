#include "likelihood/checks.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "csmarkov/limits.hpp"
#include "csmarkov/process.hpp"

namespace csmarkov::detail {
namespace {

/// Its square's inverse is a penalty's strength.
constexpr double kLeastStandardError = 1e-8;
constexpr double kRounding = 1e-9;

void check_known(const Model& model, int states) {
  std::set<std::pair<int, int>> moves;
  std::vector<double> totals(states);
  std::vector<int> open(states, model.allowed.empty() ? states : 0);
  for (std::size_t move = 0; move < model.allowed.size(); ++move) {
    open[move / states] += model.allowed[move];
  }
  for (const auto& [from, to, probability, error] : model.known) {
    if (!is_index(from, states) || !is_index(to, states) || !moves.emplace(from, to).second ||
        (!model.allowed.empty() && !model.allowed[from * states + to])) {
      refuse("the known move from ", from, " to ", to, " is repeated, forbidden or of no state");
    }
    if (!(probability >= 0 && probability <= 1) ||
        !(error == 0 || (error >= kLeastStandardError && is_amount(error)))) {
      refuse("a known rate is ", probability, " with standard error ", error,
             "; it must be a probability, with an error of 0 or at least 1e-8");
    }
    if (error > 0) continue;
    totals[from] += probability;
    if (totals[from] > 1 + kRounding || (--open[from] == 0 && totals[from] < 1 - kRounding)) {
      refuse("the fixed rates from state ", from, " sum to ", totals[from]);
    }
  }
}

void check_features(const Features& features, std::size_t rows, std::size_t columns,
                    const char* owners) {
  if (features.dense < 0 || features.indexed < 0 || features.dense > static_cast<long>(columns) ||
      features.values.size() != rows * features.dense + rows * features.indexed ||
      features.columns.size() != rows * features.indexed) {
    refuse("the covariates need a row for each of ", rows, owners, ", of at most ", columns,
           " columns");
  }
  for (const double value : features.values) {
    if (!is_amount(std::abs(value))) refuse("a covariate is ", value, "; it must be within 1e30");
  }
  for (const int column : features.columns) {
    if (column < features.dense || !is_index(column, columns)) {
      refuse("a covariate names column ", column, ", which is dense or beyond the effects' own");
    }
  }
}

}  // namespace

void check_effects(const Model& model, int states) {
  check_known(model, states);
  std::set<std::pair<int, int>> moves;
  for (const auto& [from, to, roles] : model.effects) {
    if (!(from == Effect::kStart || is_index(from, states)) || !is_index(to, states) ||
        !moves.emplace(from, to).second) {
      refuse("the effect on the move from ", from, " to ", to, " is repeated or of no state");
    }
    for (const int role : roles) {
      if (role != Effect::kFree && role != Effect::kUnused &&
          !is_index(role, model.strengths.size())) {
        refuse("an effect names block ", role, " of ", model.strengths.size());
      }
    }
  }
  for (const double strength : model.strengths) {
    if (!is_amount(std::abs(strength)))
      refuse("a strength is ", strength, "; it must be within 1e30");
  }
}

void check_errors(const Misclassification& errors, int states) {
  const std::size_t entries = errors.allowed.size() + errors.given.size();
  if (entries == 0) return;
  if (entries != std::size_t{1} * states * states ||
      (errors.allowed.empty() == errors.given.empty()))
    refuse("misclassification needs a mask or a matrix of ", states * states, " entries, not both");
  for (int state = 0; state < states; ++state) {
    if (errors.given.empty()) {
      if (!errors.allowed[state * (states + 1)])
        refuse("misclassification must let state ", state, " be read as itself");
      continue;
    }
    const std::string fault = distribution_fault(&errors.given[state * states], states);
    if (!fault.empty()) refuse("row ", state, " of misclassification", fault);
  }
}

void check_panel_arrays(const Panel& panel) {
  if (panel.offsets.empty() || panel.offsets.front() != 0 ||
      panel.offsets.back() != static_cast<std::int64_t>(panel.times.size()) ||
      !std::is_sorted(panel.offsets.begin(), panel.offsets.end())) {
    refuse("a panel's offsets must rise from 0 to its ", panel.times.size(), " observations");
  }
  const std::size_t people = panel.offsets.size() - 1;
  if (panel.states.size() != panel.times.size() ||
      (!panel.weights.empty() && panel.weights.size() != people) ||
      (!panel.chains.empty() && panel.chains.size() != people)) {
    refuse("a panel needs a state for each time, and a weight and chain for each person or none");
  }
  if (!panel.exact.empty() && panel.exact.size() != panel.times.size())
    refuse("a panel needs a mark of exactness for each observation or none");
}

void check_cells(const Model& model, const Cells& cells, const std::vector<Chain>& chains) {
  std::size_t step_columns = kMaxSteps, start_columns = kMaxSteps;
  for (const Effect& effect : model.effects) {
    std::size_t& columns = effect.from == Effect::kStart ? start_columns : step_columns;
    columns = std::min(columns, effect.roles.size());
  }
  check_features(cells.steps, cells.matrices.size(), step_columns, " cells");
  check_features(cells.starts, chains.size(), start_columns, " chains");
  if (cells.matrices.empty()) {
    if (cells.steps.width() > 0) refuse("there are covariates of steps, but no cells");
    return;
  }
  for (const int matrix : cells.matrices) {
    if (!is_index(matrix, kMaxSteps)) refuse("a cell names matrix ", matrix);
  }
  for (const Chain& chain : chains) {
    for (const int cell : chain.schedule) {
      if (!is_index(cell, cells.matrices.size())) {
        refuse("a chain's schedule names cell ", cell, " of ", cells.matrices.size());
      }
    }
  }
}

}  // namespace csmarkov::detail

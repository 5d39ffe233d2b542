#include "inference/quantity.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "chain/expanded.hpp"
#include "likelihood/checks.hpp"
#include "support/lu.hpp"

namespace csmarkov::detail {
namespace {

/// The chance a step of stopping, for the long run.
constexpr double kStop = 1e-9;
/// The long run solves a dense system, and other readings keep every step's distribution.
constexpr int kMaxLongRunHistories = 1000;
constexpr double kMaxPathEntries = 1e8;

Shape shape_of(const Layout& layout) {
  return {layout.states, layout.memory, layout.matrices, layout.initials};
}

int width(const Layout& layout, Reading reading) {
  if (reading == Reading::kErrors) return layout.states * layout.states;
  if (reading == Reading::kMatrix) return layout.histories * layout.states;
  return reading == Reading::kHistories ? layout.histories : layout.states;
}

}  // namespace

int count_quantities(const Problem& problem, const Table& table) {
  const Layout& layout = problem.layout();
  for (const auto& [parts, above, below] : table.contrasts) {
    const auto is_valid = [&](const auto& part) { return is_index(part.first, layout.size); };
    if (!std::all_of(parts.begin(), parts.end(), is_valid) ||
        (above >= 0 &&
         !(is_index(above, layout.probabilities) && is_index(below, layout.probabilities)))) {
      throw InputError("a contrast names a parameter that the model lacks");
    }
  }
  if (!table.contrasts.empty()) return static_cast<int>(table.contrasts.size());
  if (table.reading == Reading::kErrors) {
    if (!layout.estimates_errors()) refuse("the model does not estimate its misclassification");
    return width(layout, table.reading);
  }
  if (table.seen && table.reading != Reading::kStates) refuse("only shares can be seen");
  if (!layout.bent && !table.cells.matrices.empty()) refuse("there are cells, but no effects");
  if (table.reading > Reading::kLongRun) throw InputError("a table of lives needs the bootstrap");
  if (table.reading == Reading::kLongRun && !table.cells.deaths.hazards.empty())
    throw InputError("a steady state cannot have deaths");
  const int columns = count_columns(check_bent_chains(problem, table.cells, table.chains), table);
  if (table.length != 1) throw InputError("paths of several states need the bootstrap");
  if (table.reading == Reading::kLongRun && layout.histories > kMaxLongRunHistories) {
    throw InputError("a profile or the delta method of the steady state takes at most " +
                     std::to_string(kMaxLongRunHistories) + " histories; use the bootstrap");
  }
  const auto is_far = [&](const Term& term) {
    return 1.0 * (term.time + term.count) * layout.histories > kMaxPathEntries;
  };
  if (1.0 * table.rows * columns > kMaxResultEntries ||
      std::any_of(table.terms.begin(), table.terms.end(), is_far)) {
    throw InputError("the table is too large or too far ahead; use the bootstrap");
  }
  return std::max(table.rows, 0) * columns;
}

Quantity::Quantity(const Layout& layout, const Table& table, int cell)
    : layout_(layout),
      table_(table),
      column_(table.contrasts.empty() ? cell % width(layout, table.reading) : cell),
      shape_(shape_of(layout)),
      adjoint_(layout.histories),
      earlier_(layout.histories) {
  if (!table.contrasts.empty()) {
    least_ = -INFINITY, greatest_ = INFINITY;
    return;
  }
  if (table.reading == Reading::kErrors) {
    greatest_ = 1;
    return;
  }
  const int row = cell / width(layout, table.reading);
  for (const Term& term : table.terms) {
    if (row < term.row || row >= term.row + term.count) continue;
    terms_.push_back({row, term.chain, term.time + row - term.row, term.weight});
    chains_.push_back(table.chains[term.chain]);
    (term.weight < 0 ? least_ : greatest_) += term.weight;
  }
  if (layout.bent) bend_chains();
}

// The expansion is laid out as a plain model is: the matrices, and then a start for each term.
void Quantity::bend_chains() {
  std::map<int, int> numbers;
  for (std::size_t i = 0; i < terms_.size(); ++i) {
    std::vector<int>& schedule = chains_[i].schedule;
    const std::size_t reached = table_.reading == Reading::kLongRun
                                    ? schedule.size()
                                    : terms_[i].time - chains_[i].start + 1;
    schedule.resize(std::max<std::size_t>(std::min(schedule.size(), reached), 1));
    if (table_.reading == Reading::kMatrix) schedule = {schedule.back()};
    for (int& cell : schedule) {
      const auto [entry, added] = numbers.emplace(cell, bends_.size());
      if (added) bends_.push_back(step_bend(layout_, table_.cells, cell));
      cell = entry->second;
    }
  }
  shape_.matrices = static_cast<int>(bends_.size());
  shape_.initials = 0;
  for (const Term& term : terms_) {
    bends_.push_back(start_bend(layout_, table_.chains, term.chain));
    chains_[shape_.initials].initial = shape_.initials;
    ++shape_.initials;
  }
  expansion_.emplace(layout_, table_.cells, bends_);
}

double Quantity::evaluate_contrast(const Parameters& parameters,
                                   std::vector<double>& gradient) const {
  const auto& [parts, above, below] = table_.contrasts[column_];
  double value = 0;
  for (const auto& [parameter, weight] : parts) {
    value += weight * parameters[parameter];
    gradient[parameter] += weight;
  }
  if (above < 0) return value;
  gradient[above] += 1 / std::max(parameters[above], 1e-100);
  gradient[below] -= 1 / std::max(parameters[below], 1e-100);
  return value + std::log(parameters[above]) - std::log(parameters[below]);
}

double Quantity::evaluate(const Parameters& parameters, std::vector<double>& gradient) {
  gradient.assign(parameters.size(), 0);
  if (!table_.contrasts.empty()) return evaluate_contrast(parameters, gradient);
  if (table_.reading == Reading::kErrors) {
    gradient[layout_.first_error + column_] = 1;
    return parameters[layout_.first_error + column_];
  }
  if (table_.seen && layout_.noisy) {
    const bool estimated = layout_.estimates_errors();
    errors_ = estimated ? &parameters[layout_.first_error] : layout_.given_errors.data();
    by_error_ = estimated ? &gradient[layout_.first_error] : nullptr;
  }
  const Parameters& values = expansion_ ? expansion_->expand(parameters) : parameters;
  if (expansion_) by_value_.assign(values.size(), 0);
  double value = 0;
  for (std::size_t i = 0; i < terms_.size(); ++i) {
    value += terms_[i].weight *
             add_term(terms_[i], chains_[i], values, expansion_ ? by_value_ : gradient);
  }
  if (expansion_) expansion_->pull_back(parameters, by_value_, gradient);
  return value;
}

// The survivors lie just before the record.
Survival Quantity::survival(const Course& course, int step) {
  const int states = layout_.states, histories = layout_.histories;
  const std::size_t cell = bends_[course.matrix_number(step)].features;
  const std::size_t each = histories + Survival::record_size(states);
  return {states, histories, &table_.cells.deaths.risks[cell * states],
          &survivors_[step * each + histories]};
}

// Carries the distribution forwards to the term's time, and its adjoint back.
double Quantity::add_term(const Term& term, const Chain& chain, const Parameters& parameters,
                          std::vector<double>& gradient) {
  const int first_initial = layout_.matrix_offset(shape_.matrices);
  const Course course(shape_, {&parameters[0], &parameters[first_initial]}, chain);
  const auto slopes_of = [&](int step) {
    return &gradient[layout_.matrix_offset(course.matrix_number(step))];
  };
  const bool long_run = table_.reading == Reading::kLongRun;
  const int steps = long_run ? course.settled() : term.time - chain.start;
  if (table_.reading == Reading::kMatrix) {
    slopes_of(steps)[column_] += term.weight;
    return course.matrix(steps)[column_];
  }
  const std::size_t states = course.states, histories = course.histories;
  path_.resize((steps + 1) * histories);
  double* shares = path_.data();
  std::copy_n(course.initial, histories, shares);
  const std::vector<double>& hazards = table_.cells.deaths.hazards;
  if (!hazards.empty())
    survivors_.resize(steps * (histories + Survival::record_size(layout_.states)));
  const auto movers = [&](int step) {
    return hazards.empty() ? shares : survival(course, step).record - histories;
  };
  for (int step = 0; step < steps; ++step, shares += histories) {
    if (!hazards.empty()) {
      survival(course, step)
          .solve(hazards[bends_[course.matrix_number(step)].features], shares, movers(step));
    }
    course.step_forward(step, movers(step), shares + histories);
  }
  const double value = long_run ? read_long_run(course, shares, term.weight, slopes_of(steps))
                                : read_shares(shares, term.weight);
  for (int step = steps - 1; step >= 0; --step) {
    shares -= histories;
    double* slopes = slopes_of(step);
    const double *row = course.matrix(step), *moving = movers(step);
    for (std::size_t history = 0, shifted = 0; history < histories; ++history) {
      const double share = moving[history];
      double sum = 0;
      for (std::size_t next = shifted; next < shifted + states; ++next) {
        sum += *row++ * adjoint_[next];
        *slopes++ += share * adjoint_[next];
      }
      earlier_[history] = sum;
      shifted = shifted + states == histories ? 0 : shifted + states;
    }
    if (hazards.empty()) {
      adjoint_.swap(earlier_);
      continue;
    }
    double by_baseline = 0;
    std::fill(adjoint_.begin(), adjoint_.end(), 0);
    survival(course, step).pull_back(true, moving, earlier_.data(), by_baseline, adjoint_.data());
  }
  double* slopes = &gradient[first_initial + chain.initial * histories];
  for (const double slope : adjoint_) *slopes++ += slope;
  return value;
}

double Quantity::read_shares(const double* shares, double weight) {
  std::fill(adjoint_.begin(), adjoint_.end(), 0);
  double value = 0;
  if (errors_) {
    for (int history = 0; history < layout_.histories; ++history) {
      const int error = history % layout_.states * layout_.states + column_;
      value += shares[history] * errors_[error];
      adjoint_[history] = weight * errors_[error];
      if (by_error_) by_error_[error] += weight * shares[history];
    }
    return value;
  }
  for (int history = column_; history < layout_.histories;
       history += width(layout_, table_.reading)) {
    value += shares[history];
    adjoint_[history] = weight;
  }
  return value;
}

// The limit jumps where the chain becomes reducible, so this is the share at a geometric time of
// mean 1 / e instead: e q (I - (1 - e) Z)^-1, with Z the matrix from history to history.
double Quantity::read_long_run(const Course& course, const double* shares, double weight,
                               double* slopes) {
  const int states = layout_.states, histories = layout_.histories;
  const double* matrix = course.matrix(course.settled());
  std::vector<double> system(histories * histories);
  for (int history = 0; history < histories; ++history) system[history * (histories + 1)] = 1;
  for (int entry = 0; entry < histories * states; ++entry) {
    system[entry / states * histories + entry % histories] -= (1 - kStop) * matrix[entry];
  }
  const Lu factors(system.data(), histories);
  std::vector<double> long_run(shares, shares + histories);
  factors.solve_transposed(long_run.data());
  const double total = std::accumulate(long_run.begin(), long_run.end(), 0.0);
  for (double& part : long_run) part /= total;
  double share = 0;
  for (int history = column_; history < histories; history += states) share += long_run[history];
  std::vector<double> excess_visits(histories, -share);
  for (int history = column_; history < histories; history += states) excess_visits[history] += 1;
  factors.solve(excess_visits.data());
  for (int entry = 0; entry < histories * states; ++entry) {
    slopes[entry] +=
        weight * (1 - kStop) * long_run[entry / states] * excess_visits[entry % histories];
  }
  for (int history = 0; history < histories; ++history) {
    adjoint_[history] = weight * kStop * excess_visits[history];
  }
  return share;
}

}  // namespace csmarkov::detail

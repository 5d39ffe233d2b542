#include "chain/reader.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "chain/reduction.hpp"
#include "likelihood/survival.hpp"

namespace csmarkov::detail {
namespace {

/// The part of a step that is lived under a constant hazard.
double part_lived(double hazard) { return hazard > 0 ? -std::expm1(-hazard) / hazard : 1; }

}  // namespace

Reader::Reader(const Shape& shape, const Draw& draw, const Chain& chain, const Deaths& deaths,
               Monitor& monitor)
    : course_(shape, draw, chain),
      unchanged_(shape,
                 {draw.unchanged && !deaths.hazards.empty() ? draw.unchanged : draw.matrices,
                  draw.initials},
                 chain),
      deaths_(deaths),
      memory_(shape.memory),
      is_mortal_(!deaths.hazards.empty()),
      is_changed_(is_mortal_ && draw.unchanged),
      monitor_(monitor),
      survivors_(is_mortal_ ? course_.histories : 0),
      record_(is_mortal_ ? Survival::record_size(shape.states) : 0),
      next_(course_.histories) {}

void Reader::add(const Table& table, int step, double weight, std::size_t columns, double* row) {
  const std::vector<double>& values = read(table, step);
  // Columns are the trailing digits, so the leading ones are summed over.
  for (std::size_t column = 0; column < columns; ++column) {
    double sum = 0;
    for (std::size_t i = column; i < values.size(); i += columns) sum += values[i];
    row[column] += weight * sum;
  }
}

const std::vector<double>& Reader::read(const Table& table, int step) {
  switch (table.reading) {
    case Reading::kStates:
      return paths(step, table.length);
    case Reading::kHistories:
      return histories(step);
    case Reading::kMatrix:
      return values_ = course_.frozen(step).transition;
    case Reading::kLives:
      return lives(step);
    case Reading::kLifetime:
      return lifetime(step);
    case Reading::kErrors:
      throw InputError("a chain has no errors to read");
    case Reading::kLongRun:
      break;
  }
  const Reduction reduction(course_.frozen(course_.settled()), {}, monitor_);
  return values_ = reduction.long_run(histories(course_.settled()));
}

void Reader::survive() {
  if (!is_mortal_) return;
  const std::size_t cell = course_.matrix_number(step_);
  const Survival step{static_cast<int>(course_.states), static_cast<int>(course_.histories),
                      &deaths_.risks[cell * course_.states], record_.data()};
  step.solve(deaths_.hazards[cell], cohort_.data(), survivors_.data());
}

double Reader::hazard(std::size_t state) const {
  const std::size_t states = course_.states;
  return record_[states] * deaths_.risks[course_.matrix_number(step_) * states + state];
}

// The record is left as that of the step which begins then.
void Reader::go_to(int step) {
  if (step < step_ || step_ < 0) {
    cohort_.assign(course_.initial, course_.initial + course_.histories);
    if (is_changed_) people_ = cohort_;
    step_ = 0;
    survive();
  }
  while (step_ < step) {
    if (step_ % 16 == 15) monitor_.check();
    unchanged_.step_forward(step_, (is_mortal_ ? survivors_ : cohort_).data(), next_.data());
    // Rounding in the rows' sums would otherwise compound over a long horizon.
    const double total = std::accumulate(next_.begin(), next_.end(), 0.0);
    for (std::size_t i = 0; i < cohort_.size(); ++i) cohort_[i] = next_[i] / total;
    if (is_changed_) {
      for (std::size_t i = 0; i < people_.size(); ++i) people_[i] *= ratio(i % course_.states);
      course_.step_forward(step_, people_.data(), next_.data());
      for (std::size_t i = 0; i < people_.size(); ++i) people_[i] = next_[i] / total;
    }
    ++step_;
    survive();
  }
}

const std::vector<double>& Reader::histories(int step) {
  go_to(step);
  return is_changed_ ? people_ : cohort_;
}

// A path's first `known` states are the latest ones of the history `known` - 1 steps after it
// begins, and the matrices give the rest. With deaths it is of those who live to its end.
const std::vector<double>& Reader::paths(int step, int length) {
  const int known = std::min(length, memory_ + 1);
  const std::vector<double>& start = histories(step + known - 1);
  if (known == length) return start;
  values_ = start;
  for (int position = known; position < length; ++position) {
    if (is_mortal_) go_to(step + position - 1);
    const double* matrix = course_.matrix(step + position - 1);
    longer_.resize(values_.size() * course_.states);
    for (std::size_t path = 0; path < values_.size(); ++path) {
      const double* row = matrix + path % course_.histories * course_.states;
      const double movers = values_[path] * ratio(path % course_.states);
      for (std::size_t next = 0; next < course_.states; ++next) {
        longer_[path * course_.states + next] = movers * row[next];
      }
    }
    values_.swap(longer_);
  }
  return values_;
}

const std::vector<double>& Reader::lives(int step) {
  const std::size_t states = course_.states;
  const std::vector<double>& people = histories(step);
  values_.assign(4 * states, 0);
  for (std::size_t i = 0; i < people.size(); ++i) values_[i % states] += people[i];
  for (std::size_t state = 0; state < states; ++state) {
    const double own = hazard(state), lived = part_lived(own), chance = std::min(own * lived, 1.0);
    values_[states + state] = values_[state] * chance;
    values_[2 * states + state] = values_[state] * lived;
    values_[3 * states + state] = chance;
  }
  return values_;
}

// The hazards are found forwards, and the lifetimes summed backwards.
const std::vector<double>& Reader::lifetime(int step) {
  const std::size_t states = course_.states, histories = course_.histories;
  const int last = std::max(course_.settled(), step);
  std::vector<double> hazards;
  for (int later = step; later <= last; ++later) {
    go_to(later);
    for (std::size_t state = 0; state < states; ++state) hazards.push_back(hazard(state));
  }
  const double* own = &hazards[hazards.size() - states];
  values_.assign(histories * states, 0);
  longer_.resize(values_.size());
  for (std::size_t i = 0; i < histories; ++i)
    values_[i * states + i % states] = 1 / own[i % states];
  for (int later = last - 1; later >= step; --later) {
    monitor_.check();
    own -= states;
    course_.step_back(later, states, values_.data(), longer_.data());
    for (std::size_t i = 0; i < histories; ++i) {
      const double survival = std::exp(-own[i % states]);
      for (std::size_t k = i * states; k < (i + 1) * states; ++k)
        values_[k] = survival > 0 ? survival * longer_[k] : 0;
      values_[i * states + i % states] += part_lived(own[i % states]);
    }
  }
  return values_;
}

}  // namespace csmarkov::detail

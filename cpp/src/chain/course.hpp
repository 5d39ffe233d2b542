// One chain under one draw of the parameters, and its steps forwards and backwards.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "chain/table.hpp"

namespace csmarkov::detail {

/// It borrows its numbers. Steps count from the chain's start.
class Course {
 public:
  Course(const Shape& shape, const Draw& draw, const Chain& chain)
      : Course(shape.states, shape.memory, draw, chain.initial, chain.schedule) {}
  /// The process must be valid.
  explicit Course(const Process& process)
      : Course(process.states, process.memory, {process.transition.data(), process.initial.data()},
               0, process.schedule) {}

  /// The step from which the matrix stays the same.
  int settled() const { return std::max(static_cast<int>(schedule_.size()), 1) - 1; }
  int matrix_number(int step) const {
    return schedule_.empty() ? 0 : schedule_[std::min(step, settled())];
  }
  const double* matrix(int step) const {
    return matrices_ + matrix_number(step) * histories * states;
  }

  /// The process that has this step's matrix for ever.
  Process frozen(int step) const {
    return {static_cast<int>(states),
            memory_,
            {initial, initial + histories},
            {matrix(step), matrix(step) + histories * states}};
  }

  /// later[h followed by k] = the sum over such h of now[h] * P[h, k].
  void step_forward(int step, const double* now, double* later) const {
    const double* row = matrix(step);
    std::fill_n(later, histories, 0);
    for (std::size_t history = 0, shifted = 0; history < histories; ++history, row += states) {
      for (std::size_t next = 0; next < states; ++next) {
        later[shifted + next] += now[history] * row[next];
      }
      shifted = shifted + states == histories ? 0 : shifted + states;
    }
  }

  /// earlier[h] = the sum over k of P[h, k] * later[h followed by k], for S x `columns` tables.
  /// A move of probability zero adds nothing, even from an infinite entry.
  void step_back(int step, std::size_t columns, const double* later, double* earlier) const {
    const double* probability = matrix(step);
    std::fill_n(earlier, histories * columns, 0);
    const double *successor = later, *end = later + histories * columns;
    for (std::size_t history = 0; history < histories; ++history, earlier += columns) {
      if (successor == end) successor = later;
      for (std::size_t next = 0; next < states; ++next, successor += columns, ++probability) {
        if (*probability == 0) continue;
        for (std::size_t column = 0; column < columns; ++column) {
          earlier[column] += *probability * successor[column];
        }
      }
    }
  }

  const std::size_t states, histories;
  const double* const initial;

 private:
  Course(int count, int memory, const Draw& draw, int start, const std::vector<int>& schedule)
      : states(count),
        histories(count_histories(count, memory)),
        initial(draw.initials + start * histories),
        memory_(memory),
        matrices_(draw.matrices),
        schedule_(schedule) {}

  int memory_;
  const double* matrices_;
  const std::vector<int>& schedule_;
};

/// Throws InputError unless the process is valid.
inline Shape shape_of(const Process& process, std::size_t matrices = 1) {
  const std::size_t entries = validate(process, matrices) * process.states;
  return {process.states, process.memory, static_cast<int>(process.transition.size() / entries)};
}

}  // namespace csmarkov::detail

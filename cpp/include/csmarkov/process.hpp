// A Markov process as plain numbers. Header-only, with no dependency.
//
// With N states and memory m there are S = N^(m+1) histories, numbered in base N with the oldest
// state as the leading digit. History h followed by state k becomes (h * N + k) % S, and the
// latest state of h is h % N.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdio>
#include <string>
#include <vector>

#include "csmarkov/error.hpp"
#include "csmarkov/limits.hpp"

namespace csmarkov {

struct Process {
  int states = 0;
  /// How many states before the latest affect the next.
  int memory = 0;
  /// The distribution over histories at step 0.
  std::vector<double> initial = {};
  /// S x N, row-major, [history, next state]. Rows sum to one.
  std::vector<double> transition = {};
  /// For rates that change. `transition` then holds several matrices, one after another, and step t
  /// to t + 1 uses matrix schedule[t]. The last entry continues.
  std::vector<int> schedule = {};
};

namespace detail {

inline std::string number_text(double value) {
  char text[32];
  std::snprintf(text, sizeof text, "%.12g", value);
  return text;
}

/// What keeps the values from being a distribution; empty if they are one.
inline std::string distribution_fault(const double* values, int count) {
  double total = 0;
  for (int index = 0; index < count; ++index) {
    if (!(values[index] >= 0)) {
      return " has " + number_text(values[index]) + " at position " + std::to_string(index) +
             "; a probability must be from 0 to 1";
    }
    total += values[index];
  }
  if (std::abs(total - 1) <= 1e-6) return {};
  return " sums to " + number_text(total) + "; it must sum to one";
}

inline void check_length(const char* field, std::size_t length, std::size_t expected) {
  if (length != expected) {
    throw InputError(std::string(field) + " has " + std::to_string(length) + " entries; it needs " +
                     std::to_string(expected));
  }
}

}  // namespace detail

/// Returns the number of histories. Throws InputError unless `initial` is a distribution and
/// `transition` holds that many matrices, one after another, whose rows are distributions.
/// With a schedule it may hold more, and must hold each one that the schedule names.
inline int validate(const Process& process, std::size_t matrices = 1) {
  const int states = process.states, histories = count_histories(states, process.memory);
  if (!process.schedule.empty()) {
    matrices = std::max(matrices, process.transition.size() / histories / states);
  }
  for (const int matrix : process.schedule) {
    if (matrix < 0 || static_cast<std::size_t>(matrix) >= matrices) {
      throw InputError("the schedule names matrix " + std::to_string(matrix) +
                       "; it must be from 0 to " + std::to_string(matrices - 1));
    }
  }
  const std::size_t rows = matrices * histories;
  detail::check_length("initial", process.initial.size(), histories);
  detail::check_length("transition", process.transition.size(), rows * states);
  std::string fault = detail::distribution_fault(process.initial.data(), histories);
  if (!fault.empty()) throw InputError("initial" + fault);
  for (std::size_t row = 0; row < rows; ++row) {
    fault = detail::distribution_fault(&process.transition[row * states], states);
    if (!fault.empty()) {
      throw InputError("row " + std::to_string(row) + " of transition" + fault +
                       " (a matrix is [from, to])");
    }
  }
  return histories;
}

}  // namespace csmarkov

// The parameters of a model at one memory: a vector of probabilities, cut into simplices.
#pragma once

#include <vector>

#include "csmarkov/estimator.hpp"

namespace csmarkov::detail {

/// Every matrix (histories x states), then every initial distribution (histories).
using Parameters = std::vector<double>;

struct Simplex {
  int begin, end;
};

struct Layout {
  Layout(const Study& study, const Model& model, int memory);

  int matrix_offset(int matrix) const { return matrix * histories * states; }
  int initial_offset(int initial) const { return matrix_entries + initial * histories; }
  int rows() const { return matrices * histories; }

  /// Zeroes forbidden entries and scales each simplex to sum to one; an empty one becomes uniform.
  void normalise(Parameters& parameters) const;

  bool penalised() const { return !penalty_strength.empty() || smoothing > 0; }
  double penalty(const Parameters& parameters) const;
  void add_penalty_gradient(const Parameters& parameters, std::vector<double>& gradient) const;

  int states, memory, histories;
  int matrices, initials;
  int matrix_entries, size;
  /// The rows of the matrices, then the initial distributions.
  std::vector<Simplex> simplices;
  /// By parameter. A history that the mask rules out is forbidden in the initial distributions.
  std::vector<char> allowed;
  /// By history: whether the mask lets anyone have it.
  std::vector<char> possible;
  /// Allowed entries less one a simplex. The row of an impossible history has none.
  int free_count = 0;

  /// All penalties as one: constant + sum of strength * (entry - target)^2. By matrix entry.
  std::vector<double> penalty_strength, penalty_target;
  double penalty_constant = 0;
  double smoothing;
};

}  // namespace csmarkov::detail

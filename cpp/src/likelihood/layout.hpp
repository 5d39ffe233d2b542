// The parameters of a model at one memory: probabilities in simplices, and real coefficients.
#pragma once

#include <vector>

#include "csmarkov/estimator.hpp"

namespace csmarkov::detail {

/// Every matrix (histories x states), every initial distribution (histories), any estimated errors
/// (states x states), every effect's coefficients, every block's strength, and any deviates of the
/// relative risks of death. No descent moves the strengths or the deviates.
using Parameters = std::vector<double>;

struct Simplex {
  int begin, end;
};

/// An effect's destination, and where its coefficients begin.
struct Slopes {
  int to, offset;
};

/// Outside evidence on one entry: strength * (entry - target)^2.
struct Evidence {
  int entry, rate;
  double strength, target;
};

struct Layout {
  Layout(const Study& study, const Model& model, int memory);

  int matrix_offset(int matrix) const { return matrix * histories * states; }
  int initial_offset(int initial) const { return matrix_entries + initial * histories; }
  bool estimates_errors() const { return first_error < probabilities; }
  int rows() const { return matrices * histories; }
  int coefficients() const { return first_strength - probabilities; }
  int blocks() const { return first_deviate - first_strength; }
  bool is_real(int parameter) const { return parameter >= probabilities; }
  /// The block that shrinks a coefficient; negative if none does.
  int block_of(int parameter) const { return roles[parameter - probabilities]; }
  /// Copies the strengths and the deviates.
  void copy_held(const Parameters& from, Parameters& to) const;

  /// Zeroes forbidden entries and scales each simplex to sum to one; an empty one becomes uniform.
  void normalise(Parameters& parameters) const;

  bool penalised() const { return !penalty_strength.empty() || smoothing > 0; }
  double penalty(const Parameters& parameters) const;
  void add_penalty_gradient(const Parameters& parameters, std::vector<double>& gradient) const;

  /// Whether something pulls parameters together, so that they count for less than one each.
  bool shrinks() const { return blocks() > 0 || smoothing > 0; }

  int states, memory, histories;
  int matrices, initials;
  /// Where the matrices, the initial distributions, the errors, the coefficients, the strengths and
  /// all end.
  int matrix_entries, first_error, probabilities, first_strength, first_deviate, size;
  /// The rows of the matrices, then the initial distributions, then the rows of the errors.
  std::vector<Simplex> simplices;
  /// By parameter. A history that the mask rules out is forbidden in the initial distributions.
  std::vector<char> allowed;
  /// By history: whether the mask lets anyone have it.
  std::vector<char> possible;
  /// Allowed entries less one a simplex, and coefficients. An impossible history's row has none.
  int free_count = 0;

  /// Whether states are read with errors (see readings.hpp), and those errors if they are given.
  bool noisy = false;
  std::vector<double> given_errors;
  /// By state: whether it is always read as itself, and no other is read as it.
  std::vector<char> certain;

  /// Whether chains move by functions of the parameters (see bending.hpp), and not by them.
  bool bent = false;
  /// By origin, and last for the initial distributions: the effects, and what fixed rates leave.
  std::vector<std::vector<Slopes>> slopes;
  std::vector<double> remainders;
  /// States x states; 0 where no rate is fixed.
  std::vector<double> fixed;
  /// By coefficient, as in Effect; and by block, the strength that a search begins with.
  std::vector<int> roles;
  std::vector<double> first_strengths;
  /// It is also among the penalties.
  std::vector<Evidence> evidence;

  /// All penalties as one: constant + sum of strength * (entry - target)^2. By matrix entry.
  std::vector<double> penalty_strength, penalty_target;
  double penalty_constant = 0;
  double smoothing;
};

}  // namespace csmarkov::detail

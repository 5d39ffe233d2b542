// From parameters to the probabilities that chains move by, with derivatives.
//
// A simplex B of the parameters is bent by covariates x to
//   P(k) = fixed(k) + remainder * B(k) u(k),   u(k) = exp(x . b(k)) / sum of B(j) exp(x . b(j)),
// so B keeps its exact zeros. A model without effects or fixed rates skips all this.
#pragma once

#include <algorithm>
#include <cmath>
#include <type_traits>
#include <vector>

#include "likelihood/layout.hpp"

namespace csmarkov::detail {

/// Far beyond any odds that data can show, and small enough for products to stay normal numbers.
inline double bounded_log_odds(double value) { return std::min(std::max(value, -200.0), 80.0); }

/// Calls visit(length), with the usual lengths as constants, so that loops over a row unroll.
template <class Visit>
void with_length(int length, Visit visit) {
  if (length == 2) return visit(std::integral_constant<int, 2>());
  if (length == 3) return visit(std::integral_constant<int, 3>());
  if (length == 4) return visit(std::integral_constant<int, 4>());
  visit(length);
}

/// One row of Features, borrowed. A slot is a place in the row.
class Covariates {
 public:
  Covariates(const Features& features, int row)
      : dense(features.dense),
        slots(features.width()),
        values(features.values.data() + std::size_t{1} * row * slots),
        columns(features.columns.data() + std::size_t{1} * row * features.indexed) {}

  int column(int slot) const { return slot < dense ? slot : columns[slot - dense]; }

  double dot(const double* coefficients) const {
    double sums[4] = {};
    int slot = 0;
    for (; slot + 4 <= dense; slot += 4) {
      for (int lane = 0; lane < 4; ++lane)
        sums[lane] += values[slot + lane] * coefficients[slot + lane];
    }
    double total = (sums[0] + sums[2]) + (sums[1] + sums[3]);
    for (; slot < slots; ++slot) total += values[slot] * coefficients[column(slot)];
    return total;
  }

  void add_to(double factor, double* __restrict by_column) const {
    for (int slot = 0; slot < dense; ++slot) by_column[slot] += factor * values[slot];
    for (int slot = dense; slot < slots; ++slot) by_column[column(slot)] += factor * values[slot];
  }

  const int dense, slots;
  const double* const values;
  const int* const columns;
};

/// A simplex with its covariates. An initial distribution has the origin `states`.
struct BentRow {
  BentRow(const Layout& layout, const Cells& cells, int first, int from, int features)
      : base(first),
        origin(from),
        length(from < layout.states ? layout.states : layout.histories),
        slopes(layout.slopes[from]),
        covariates(from < layout.states ? cells.steps : cells.starts, features) {}

  const int base, origin, length;
  const std::vector<Slopes>& slopes;
  const Covariates covariates;
};

/// A whole matrix or initial distribution of the parameters, and the row of its covariates.
struct Bend {
  int base, features;

  bool is_start(const Layout& layout) const { return base >= layout.matrix_entries; }
  int rows(const Layout& layout) const { return is_start(layout) ? 1 : layout.histories; }
  int size(const Layout& layout) const {
    return layout.histories * (is_start(layout) ? 1 : layout.states);
  }
  BentRow row(const Layout& layout, const Cells& cells, int number) const {
    const int origin = is_start(layout) ? layout.states
                       : layout.memory  ? number % layout.states
                                        : number;
    return {layout, cells, base + number * layout.states, origin, features};
  }
};

/// Without cells, `cell` is a matrix.
inline Bend step_bend(const Layout& layout, const Cells& cells, int cell) {
  return {layout.matrix_offset(cells.matrices.empty() ? cell : cells.matrices[cell]), cell};
}

inline Bend start_bend(const Layout& layout, const std::vector<Chain>& chains, int chain) {
  return {layout.initial_offset(chains[chain].initial), chain};
}

/// The probabilities of some bends, end to end. One thread's workspace; it borrows its arguments.
class Expansion {
 public:
  Expansion(const Layout& layout, const Cells& cells, const std::vector<Bend>& bends);

  const std::vector<double>& expand(const Parameters& parameters);
  /// As last expanded: the probabilities, and each one's u.
  const std::vector<double>& values() const { return values_; }
  const std::vector<double>& units() const { return units_; }
  /// The bend that begins there.
  const Bend& bend_at(int offset) const { return bends_[numbers_[offset / layout_.histories]]; }

  /// Adds a gradient by probability to one by parameter.
  void pull_back(const Parameters& parameters, const std::vector<double>& by_value,
                 std::vector<double>& gradient) const;
  /// Raises each simplex entry's reach to its largest u.
  void extend_reach(std::vector<double>& reach) const;
  /// Adds each simplex entry's expected uses, from the gradient of minus the log-likelihood.
  void add_uses(const Parameters& parameters, const std::vector<double>& by_value,
                std::vector<double>& uses) const;

 private:
  template <class Visit>
  void for_each_row(Visit visit) const;

  const Layout& layout_;
  const Cells& cells_;
  const std::vector<Bend>& bends_;
  std::vector<int> numbers_;
  Parameters at_;
  std::vector<double> values_, units_;
};

}  // namespace csmarkov::detail

// Who survives a step, with derivatives.
//
// A cohort has shares p, relative risks r, and the life table's cumulative hazard m. Its baseline
// hazard h solves sum of p exp(-h r) = exp(-m) sum of p, and its survivors have the shares q = p u,
// with u in proportion to exp(-h r) and the same sum as p. People of whom more is known than their
// cohort, as in a panel's gap, borrow the cohort's h.
#pragma once

#include <vector>

#include "csmarkov/study.hpp"
#include "kernels/kernels.hpp"

namespace csmarkov::detail {

/// Throws InputError unless there are no deaths, or valid ones for so many cells.
void check_deaths(const Deaths& deaths, std::size_t cells, int states);

/// Whether the cell's deaths can change the shares.
bool is_selective(const Deaths& deaths, int cell, int states);

/// Cells x states, at a standard normal deviate for each state. Null means zeros.
std::vector<double> drawn_risks(const Deaths& deaths, int states, const double* deviates);

/// One step of some people, whose `size` shares have the latest state as their last digit. It
/// borrows its numbers, and keeps what it finds in a record: each state's u, then h, then the
/// survivors' mean risk.
struct Survival {
  static int record_size(int states) { return states + 2; }

  const double* ratios() const { return record; }
  double baseline() const { return record[states]; }
  double mean_risk() const { return record[states + 1]; }

  /// Of a whole cohort, from the table's hazard; and of some of it, from the cohort's baseline.
  void solve(double hazard, const double* shares, double* survivors) const;
  void borrow(double baseline, const double* shares, double* survivors) const;

  /// From the survivors' adjoints, adds to those of the shares and of h. If it was solved, h's
  /// adjoint must already hold its borrowers', and passes to the shares too.
  void pull_back(bool solved, const double* survivors, const double* adjoints, double& by_baseline,
                 double* by_share) const;

  int states, size;
  const double* risks;
  double* record;
};

/// That of a node of kind kSurvival, whose record follows its slots. h's adjoint is at h's place.
inline Survival survival_at(const Tape& tape, const Node& node) {
  return {tape.states, node.size, tape.risks + std::size_t{1} * node.parameter * tape.states,
          tape.values + node.slot + node.size};
}

inline double& baseline_adjoint(const Tape& tape, const Node& node) {
  return tape.adjoints[node.slot + node.size + tape.states];
}

}  // namespace csmarkov::detail

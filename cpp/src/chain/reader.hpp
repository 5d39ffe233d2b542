// Follows one chain under one draw, at a cost of S * N a step.
#pragma once

#include <vector>

#include "chain/course.hpp"
#include "support/parallel.hpp"

namespace csmarkov::detail {

/// It borrows its arguments. Readings are cheapest in order of time.
class Reader {
 public:
  /// `deaths` have the draw's own risks.
  Reader(const Shape& shape, const Draw& draw, const Chain& chain, const Deaths& deaths,
         Monitor& monitor);

  /// Adds weight * the reading at `step` to the `columns` entries of `row`.
  void add(const Table& table, int step, double weight, std::size_t columns, double* row);

 private:
  const std::vector<double>& read(const Table& table, int step);
  const std::vector<double>& histories(int step);
  const std::vector<double>& paths(int step, int length);
  const std::vector<double>& lives(int step);
  const std::vector<double>& lifetime(int step);
  void go_to(int step);
  void survive();
  /// Of a state, in the step in hand: its hazard, and its survival over the cohort's.
  double hazard(std::size_t state) const;
  double ratio(std::size_t state) const { return is_mortal_ ? record_[state] : 1; }

  const Course course_, unchanged_;
  const Deaths& deaths_;
  const int memory_;
  const bool is_mortal_, is_changed_;
  Monitor& monitor_;
  /// The cohort's shares without any scenario, its survivors, and the record of their Survival.
  std::vector<double> cohort_, survivors_, record_;
  /// In a scenario with deaths: its people, as shares of that cohort.
  std::vector<double> people_;
  std::vector<double> next_, values_, longer_;
  int step_ = -1;
};

}  // namespace csmarkov::detail

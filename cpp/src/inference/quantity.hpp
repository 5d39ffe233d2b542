// One cell of a table, as a smooth function of the parameters: what an interval is asked for.
#pragma once

#include <optional>
#include <vector>

#include "chain/course.hpp"
#include "likelihood/problem.hpp"
#include "likelihood/survival.hpp"

namespace csmarkov::detail {

/// The table's rows x columns. Throws InputError unless it suits the model and has derivatives,
/// which paths of several states do not.
int count_quantities(const Problem& problem, const Table& table);

/// One thread's workspace. It borrows the layout and the table.
class Quantity {
 public:
  /// `cell` counts along the rows, and is below count_quantities().
  Quantity(const Layout& layout, const Table& table, int cell);
  Quantity(const Quantity&) = delete;

  /// Also writes the gradient by parameter, which is defined up to a constant in each simplex.
  double evaluate(const Parameters& parameters, std::vector<double>& gradient);

  /// Its range: 0 to 1 for a mixture, and -1 to 1 for the difference of two.
  double least() const { return least_; }
  double greatest() const { return greatest_; }

 private:
  void bend_chains();
  double evaluate_contrast(const Parameters& parameters, std::vector<double>& gradient) const;
  double add_term(const Term& term, const Chain& chain, const Parameters& parameters,
                  std::vector<double>& gradient);
  Survival survival(const Course& course, int step);
  double read_shares(const double* shares, double weight);
  double read_long_run(const Course& course, const double* shares, double weight, double* slopes);

  const Layout& layout_;
  const Table& table_;
  int column_;
  /// Each term has a chain of its own. In a bent model they name the bends that the terms use.
  std::vector<Term> terms_;
  std::vector<Chain> chains_;
  Shape shape_;
  std::vector<Bend> bends_;
  std::optional<Expansion> expansion_;
  std::vector<double> by_value_;
  /// For what a survey would see, in the evaluation in hand: the errors, and any slopes by them.
  const double* errors_ = nullptr;
  double* by_error_ = nullptr;
  double least_ = 0, greatest_ = 0;
  /// The distribution over histories at each step; and the term's slope in that of one step.
  std::vector<double> path_, adjoint_, earlier_;
  /// With deaths, whose risks are taken as exact: at each step the survivors, then their record.
  std::vector<double> survivors_;
};

}  // namespace csmarkov::detail

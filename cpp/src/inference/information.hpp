// The information at an optimum, factorised so that undetermined directions show themselves.
//
// The initial distributions are eliminated first, so that an undetermined past is not held against
// the matrices. An entry at zero with slope g loses half a unit of log-likelihood at 1 / (2g), and
// is given that as its standard error before the others are considered.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "likelihood/curvature.hpp"
#include "support/parallel.hpp"

namespace csmarkov::detail {

class Information {
 public:
  using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

  /// With `with_penalty`, penalties count as information.
  Information(const Problem& problem, const Weights& weights, const Parameters& parameters,
              bool with_penalty, Monitor& monitor);

  /// Rows of the matrices that nothing informs. They are left out of the information.
  const std::vector<int>& uninformed() const { return uninformed_; }
  /// The waves' independent shares, less the degrees of freedom that the fit takes from them: all
  /// its own, or beside a panel their leverage.
  double residual_dof(Monitor& monitor) const;
  double wave_shares() const { return objective_.wave_shares(); }
  /// The free parameters, less what shrinkage takes from them, if that was assessed.
  double dof() const;
  /// What it takes from each block, and last what smoothing takes. Empty without any.
  const std::vector<double>& shrunk() const { return shrunk_; }
  /// False if the model is too large to factorise. Nothing below may then be used.
  bool assessed() const { return assessed_; }
  /// Free directions of the matrices and their effects, and how many of them the information spans.
  int directions() const { return directions_; }
  int rank() const;
  /// The ratio of the largest and smallest information along those directions.
  double condition() const;
  /// Of a quantity with this gradient by parameter. Infinite if the data do not determine it.
  double standard_error(const std::vector<double>& gradient) const;

 private:
  double wave_leverage(Monitor& monitor) const;
  void factorise(const Parameters& parameters, bool with_penalty, Monitor& monitor);

  Objective objective_;
  Curvature curvature_;
  Coordinates along_;
  std::vector<int> uninformed_;
  bool assessed_ = false;
  int directions_ = 0;
  /// U'U is the information with its coordinates in `order_`. The covariance is (U^-1)(U^-1)',
  /// and the column of U^-1 at a lost position is a null vector.
  Matrix factor_, inverse_;
  std::vector<int> order_, lost_;
  std::vector<double> shrunk_;
};

}  // namespace csmarkov::detail

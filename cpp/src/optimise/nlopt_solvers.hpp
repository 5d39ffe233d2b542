// Fits by NLopt: the last word on a reported fit, and the whole of Solver::kSlsqp.
#pragma once

#include <vector>

#include "likelihood/objective.hpp"
#include "optimise/descent.hpp"
#include "optimise/nlopt_api.hpp"
#include "support/parallel.hpp"

namespace csmarkov::detail {

/// SLSQP's steps are cubic in the variables, and cannot be interrupted.
inline constexpr int kMaxSlsqpVariables = 500;

/// NLopt keeps a coefficient within this, which for a standardised covariate is no limit.
inline constexpr double kMaxCoefficient = 1000;

/// The allowed entries of simplices with a choice, and then the coefficients, as NLopt's variables.
class SimplexVariables {
 public:
  explicit SimplexVariables(const Layout& layout);

  int size() const { return static_cast<int>(entries_.size()); }
  /// Bounds the probabilities by 0 and 1, and requires each simplex to sum to one.
  void constrain(Nlopt& optimiser) const;
  /// Picks the variables out of a vector by parameter, and multiplies them by `factor`.
  void gather(const std::vector<double>& by_parameter, double factor, double* variables) const;
  void scatter(const double* variables, Parameters& parameters) const;

 private:
  std::vector<int> entries_;
  std::vector<Simplex> groups_;
  std::vector<double> lower_, upper_;
};

/// SLSQP from an interior point. Throws InputError past kMaxSlsqpVariables.
Descent minimise_by_slsqp(Objective& objective, Parameters& parameters, Monitor& monitor);
/// The multiplications in that, roughly; or 0 if it would be refused.
double slsqp_work(const Objective& objective);

/// A short run from an optimum: SLSQP if the problem is small, else L-BFGS on square roots.
/// Moves the point, and returns true, only if it gains more than `tolerance`.
bool finish_by_nlopt(Objective& objective, Parameters& parameters, double tolerance,
                     Monitor& monitor);

}  // namespace csmarkov::detail

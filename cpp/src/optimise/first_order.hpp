// Methods that need only gradients: EM to leave a poor start, L-BFGS where Newton costs too much.
#pragma once

#include <vector>

#include "likelihood/objective.hpp"
#include "optimise/descent.hpp"
#include "support/parallel.hpp"

namespace csmarkov::detail {

/// The expected number of times that each parameter is used, which is the parameter times the
/// log-likelihood's derivative by it. Returns the objective.
double expected_counts(Objective& objective, const Parameters& parameters,
                       std::vector<double>& counts);

/// The objective over roots u, with probabilities u^2 / |u|^2 in each simplex: no constraints.
/// Roots are scaled by the expected counts, which makes the curvature of complete data the
/// identity. Coefficients are only scaled.
class RootObjective {
 public:
  explicit RootObjective(Objective& objective) : objective_(objective) {}

  /// Sets the scales, and returns the roots. Zeros are raised a little, as a root cannot leave
  /// zero.
  void start(const Parameters& parameters, double floor, std::vector<double>& roots);
  /// Also writes the gradient, unless it is null.
  double evaluate(const double* roots, double* gradient);
  /// The point last evaluated.
  const Parameters& parameters() const { return parameters_; }

 private:
  Objective& objective_;
  Parameters parameters_;
  std::vector<double> gradient_, real_scales_;
};

class FirstOrder {
 public:
  explicit FirstOrder(Objective& objective) : objective_(objective), over_roots_(objective) {}

  /// Takes up to `steps` steps of EM, while they lower the objective (penalties are not in them).
  Descent expectation_maximisation(Parameters& parameters, int steps, Monitor& monitor);
  Descent quasi_newton(Parameters& parameters, const Stopping& stopping, double to_beat,
                       Monitor& monitor);

  /// Multiplications in an evaluation, and in an iteration of L-BFGS, roughly.
  double evaluation_work() const;
  double iteration_work() const;

 private:
  void choose_direction(int stored, int newest);

  Objective& objective_;
  RootObjective over_roots_;
  Parameters previous_;
  std::vector<double> counts_, roots_, slope_, direction_, next_roots_, next_slope_;
  std::vector<double> steps_, changes_;
};

}  // namespace csmarkov::detail

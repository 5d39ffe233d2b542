// A damped Newton method on the product of simplices and real coefficients.
//
// Each step minimises a quadratic model with the probabilities held at or above zero. The model is
// Fisher's information while that makes good progress, and the exact Hessian near the end. Where
// the valley curves away from a step, the same factorisation bends the step back to its floor.
#pragma once

#include <vector>

#include "likelihood/curvature.hpp"
#include "optimise/damped_system.hpp"
#include "optimise/descent.hpp"
#include "support/parallel.hpp"

namespace csmarkov::detail {

class Newton {
 public:
  explicit Newton(Objective& objective) : objective_(objective), curvature_(objective) {}

  /// `near` says that the start is close to an optimum, which needs less damping.
  Descent minimise(Parameters& parameters, const Stopping& stopping, bool near, Monitor& monitor);

  /// Multiplications in one iteration with `count` coordinates, roughly.
  double iteration_work(double count) const;

 private:
  void build_model(const Parameters& parameters);
  bool take_step(Parameters& parameters, double& value, double tolerance, Monitor& monitor);
  bool wants_exact_curvature(double value, double progress) const;
  bool solve_step();
  double squared_length(const std::vector<double>& step) const;
  double predicted_gain();
  double change_of(const Parameters& parameters, int coordinate, double step) const;
  double try_step(const Parameters& parameters, std::vector<double>& step, Parameters& trial);
  double bend_step(const Parameters& parameters, double value, double goal);

  Objective& objective_;
  Curvature curvature_;
  Coordinates along_;
  DampedSystem system_;
  Parameters trial_, bent_trial_;
  std::vector<double> gradient_, metric_, step_, bent_step_, pull_, product_, linear_, change_;
  /// By coordinate: its least step; and if it steps along a logarithm, of what, and the curvature
  /// that this adds, or else 0.
  std::vector<double> floors_, spans_, turning_;
  std::vector<char> held_;
  CurvatureKind kind_ = CurvatureKind::kExpected;
  double damping_ = 0, spared_ = 0;
  int patience_ = 0;
  bool outputs_current_ = false;
};

}  // namespace csmarkov::detail

// A damped Newton method on the product of simplices and real coefficients.
//
// Each step minimises a quadratic model with the probabilities held at or above zero. The model is
// Fisher's information while that makes good progress, and the exact Hessian near the end. Where
// the valley curves away from a step, the same factorisation bends the step back to its floor.
#pragma once

#include <vector>

#include "likelihood/curvature.hpp"
#include "optimise/damped_system.hpp"
#include "optimise/race.hpp"
#include "optimise/working_set.hpp"
#include "support/parallel.hpp"

namespace csmarkov::detail {

class Newton {
 public:
  explicit Newton(Objective& objective)
      : objective_(objective), curvature_(objective), working_set_(objective) {}

  /// `near` says that the start is close to an optimum, which needs less damping.
  Descent minimise(Parameters& parameters, const Stopping& stopping, const Race& race, bool near,
                   Monitor& monitor);

  /// Multiplications in one iteration with `count` coordinates, roughly.
  double iteration_work(double count) const;
  /// Whether it moves only a working set of the coordinates.
  bool is_sparse() const { return WorkingSet::suits(objective_); }
  const WorkingSet& working_set() const { return working_set_; }

 private:
  void choose_coordinates(const Parameters& parameters);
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
  WorkingSet working_set_;
  Coordinates along_;
  Pace pace_;
  DampedSystem system_;
  Parameters trial_, bent_trial_;
  std::vector<double> gradient_, metric_, step_, bent_step_, pull_, product_, linear_, change_;
  /// By coordinate: its least step; and if it steps along a logarithm, of what, and the curvature
  /// that this adds, or else 0.
  std::vector<double> floors_, spans_, turning_;
  /// By coordinate; and by parameter, as of its last step.
  std::vector<char> held_, was_held_;
  CurvatureKind kind_ = CurvatureKind::kExpected;
  double damping_ = 0, spared_ = 0;
  int patience_ = 0;
  bool outputs_current_ = false;
};

}  // namespace csmarkov::detail

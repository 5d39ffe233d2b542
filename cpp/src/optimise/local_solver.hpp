// Descends from one start by whichever method suits the problem. One a thread.
#pragma once

#include "optimise/first_order.hpp"
#include "optimise/newton.hpp"

namespace csmarkov::detail {

class LocalSolver {
 public:
  LocalSolver(const Problem& problem, int memory, const Weights& weights)
      : objective_(problem, memory, weights), newton_(objective_), first_order_(objective_) {}

  Objective& objective() { return objective_; }

  /// From an interior point far from any optimum.
  Descent descend(Parameters& parameters, Monitor& monitor, const Race& race = {},
                  double most_work = kInfinity);
  /// From a point near an optimum, such as the estimate when the weights have changed a little.
  Descent resume(Parameters& parameters, Monitor& monitor, const Race& race = {},
                 double most_work = kInfinity);
  /// From an interior point, only until a step gains less than `gain`.
  void approach(Parameters& parameters, double gain, Monitor& monitor);
  /// From an optimum, to the limit of precision.
  Descent polish(Parameters& parameters, Monitor& monitor);

  /// Multiplications in a step of Newton's method, roughly.
  double step_work() const;
  /// The same for a whole descent, by the method that it would take, and for a polish.
  double descent_work() const;
  double polish_work() const;
  bool is_sparse() const { return newton_.is_sparse(); }
  /// A descent stops when it can gain less than this.
  double tolerance() const;
  /// Values closer than this belong to the same optimum.
  double agreement() const;
  /// Our own first-order check.
  double optimality(const Parameters& parameters);
  bool is_optimal(double optimality) const;

 private:
  bool newton_is_possible() const;
  bool newton_is_faster() const;
  Descent minimise(Parameters& parameters, bool near, Monitor& monitor, const Race& race,
                   double most_work);

  Objective objective_;
  Newton newton_;
  FirstOrder first_order_;
  std::vector<double> gradient_;
};

}  // namespace csmarkov::detail

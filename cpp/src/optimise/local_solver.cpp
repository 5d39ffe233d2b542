#include "optimise/local_solver.hpp"

#include <algorithm>

#include "optimise/starts.hpp"

namespace csmarkov::detail {
namespace {

constexpr double kTolerance = 1e-5;
constexpr int kExpectationSteps = 5;
/// A Newton step is worth about this many evaluations of L-BFGS.
constexpr double kEvaluationsPerNewtonStep = 60;
constexpr int kNewtonIterations = 1000;
constexpr int kQuasiNewtonIterations = 20000;
// One Newton iteration cannot be interrupted, and must fit in memory.
constexpr double kMaxIterationWork = 3e9;
constexpr double kMaxDerivatives = 2e7;

}  // namespace

// Rounding leaves about 1e-16 of the total weight in the objective.
double LocalSolver::tolerance() const {
  return std::max(std::min(kTolerance, 1e-8 * objective_.total()), 1e-14 * objective_.total());
}

double LocalSolver::agreement() const { return 300 * tolerance(); }

bool LocalSolver::newton_is_possible() const {
  const double count = objective_.layout().free_count;
  if (objective_.layout().bent) return count * count < 2 * kMaxDerivatives;
  const double buffered = 1.0 * objective_.circuit().buffers * objective_.layout().histories;
  return newton_.iteration_work(count) < kMaxIterationWork &&
         count * (objective_.first_direct_output() + buffered) < kMaxDerivatives;
}

// Trajectories condition a problem well enough for L-BFGS. Waves alone do not.
bool LocalSolver::newton_is_faster() const {
  if (!newton_is_possible()) return false;
  if (!objective_.has_trajectories() || objective_.layout().bent) return true;
  return newton_.iteration_work(objective_.layout().free_count) <
         kEvaluationsPerNewtonStep * first_order_.evaluation_work();
}

Descent LocalSolver::minimise(Parameters& parameters, bool near, Monitor& monitor, double to_beat) {
  if (newton_is_faster()) {
    return newton_.minimise(parameters, {tolerance(), kNewtonIterations, to_beat}, near, monitor);
  }
  return first_order_.quasi_newton(parameters, {tolerance(), kQuasiNewtonIterations, to_beat},
                                   monitor);
}

Descent LocalSolver::descend(Parameters& parameters, Monitor& monitor, double to_beat) {
  double work = 0;
  if (objective_.has_trajectories()) {
    // One step gives the counted moves their shares, and it cannot move the effects.
    const int steps = objective_.counted().size() > 0 ? 1 : kExpectationSteps;
    work = first_order_.expectation_maximisation(parameters, steps, monitor).work;
  }
  Descent descent = minimise(parameters, objective_.is_regression(), monitor, to_beat);
  descent.work += work;
  return descent;
}

Descent LocalSolver::resume(Parameters& parameters, Monitor& monitor, double to_beat) {
  const Descent descent = minimise(parameters, true, monitor, to_beat);
  if (descent.value < kInfinity) return descent;
  move_inside(objective_.layout(), 0.01, parameters);
  return descend(parameters, monitor, to_beat);
}

void LocalSolver::approach(Parameters& parameters, double gain, Monitor& monitor) {
  newton_.minimise(parameters, {gain, kNewtonIterations}, false, monitor);
}

Descent LocalSolver::polish(Parameters& parameters, Monitor& monitor) {
  const double fine = 1e-15 * objective_.total();
  if (newton_is_possible()) {
    const double affordable =
        3 * kMaxIterationWork / newton_.iteration_work(objective_.layout().free_count);
    const int iterations = static_cast<int>(std::clamp<double>(affordable, 10, kNewtonIterations));
    return newton_.minimise(parameters, {fine, iterations}, true, monitor);
  }
  Parameters polished = parameters;
  Descent descent =
      first_order_.quasi_newton(polished, {1e3 * fine, kQuasiNewtonIterations}, monitor);
  // L-BFGS begins by raising the zeros, and may not win that back.
  const double before = objective_.value(parameters);
  if (descent.value < before) parameters.swap(polished);
  descent.value = std::min(descent.value, before);
  return descent;
}

double LocalSolver::optimality(const Parameters& parameters) {
  if (!(objective_.value(parameters) < kInfinity)) return kInfinity;
  objective_.gradient(parameters, gradient_);
  return objective_.optimality(parameters, gradient_);
}

// A change in the matrix acts once a step, so rounding leaves larger slopes over long spans.
bool LocalSolver::is_optimal(double optimality) const {
  return optimality <= 1e-5 * std::max(1.0, objective_.problem().span() / 100.0);
}

}  // namespace csmarkov::detail

#include "optimise/local_solver.hpp"

#include <algorithm>
#include <cmath>

#include "optimise/starts.hpp"

namespace csmarkov::detail {
namespace {

constexpr double kTolerance = 1e-5;
constexpr int kExpectationSteps = 5;
/// Thinning leaves some states nearly empty. EM fills them, where Newton's steps would be tiny.
constexpr int kSparseExpectationSteps = 20;
/// A Newton step is worth about this many evaluations of L-BFGS.
constexpr double kEvaluationsPerNewtonStep = 60;
constexpr int kNewtonIterations = 1000;
constexpr int kQuasiNewtonIterations = 20000;
/// How long descents are: on a regression, by Newton's method, and by L-BFGS with trajectories. A
/// sparse one lengthens as the square root of its coordinates.
constexpr double kRegressionIterations = 8, kTypicalIterations = 30, kTypicalEvaluations = 300;
constexpr double kIterationsPerRoot = 5;
// One Newton iteration cannot be interrupted, and must fit in memory.
constexpr double kMaxIterationWork = 3e9;
constexpr double kMaxSystemEntries = 4e7;
/// A polish by L-BFGS that has not ended after a minute or so is creeping along a ridge.
constexpr double kMostPolishWork = 2e11;

}  // namespace

// Rounding leaves about 1e-16 of the total weight in the objective.
double LocalSolver::tolerance() const {
  return std::max(std::min(kTolerance, 1e-8 * objective_.total()), 1e-14 * objective_.total());
}

double LocalSolver::agreement() const { return 300 * tolerance(); }

double LocalSolver::step_work() const {
  return newton_.iteration_work(is_sparse() ? newton_.working_set().typical_size()
                                            : objective_.layout().free_count);
}

double LocalSolver::descent_work() const {
  if (objective_.is_regression()) return kRegressionIterations * step_work();
  if (newton_is_faster()) {
    if (!is_sparse()) return kTypicalIterations * step_work();
    return kIterationsPerRoot * std::sqrt(newton_.working_set().typical_size()) * step_work();
  }
  return (objective_.has_trajectories() ? kTypicalEvaluations : kQuasiNewtonIterations) *
         first_order_.iteration_work();
}

double LocalSolver::polish_work() const {
  return newton_is_possible() ? 2 * step_work() : std::min(descent_work(), kMostPolishWork);
}

bool LocalSolver::newton_is_possible() const {
  if (is_sparse()) return newton_.working_set().typical_size() < WorkingSet::kMostSize;
  const double count = objective_.layout().free_count;
  if (objective_.layout().bent) return count * count < kMaxSystemEntries;
  return newton_.iteration_work(count) < kMaxIterationWork && objective_.has_room_for_tangents();
}

// Trajectories condition a problem well enough for L-BFGS. Waves alone do not.
bool LocalSolver::newton_is_faster() const {
  if (!newton_is_possible()) return false;
  if (!objective_.has_trajectories() || objective_.layout().bent) return true;
  return step_work() < kEvaluationsPerNewtonStep * first_order_.evaluation_work();
}

Descent LocalSolver::minimise(Parameters& parameters, bool near, Monitor& monitor, const Race& race,
                              double most_work) {
  double work = 0;
  if (newton_is_faster()) {
    const Descent descent = newton_.minimise(
        parameters, {tolerance(), kNewtonIterations, most_work}, race, near, monitor);
    if (!descent.overflowed) return descent;
    work = descent.work;
  }
  Descent descent = first_order_.quasi_newton(
      parameters, {tolerance(), kQuasiNewtonIterations, most_work - work}, race.to_beat, monitor);
  descent.work += work;
  return descent;
}

Descent LocalSolver::descend(Parameters& parameters, Monitor& monitor, const Race& race,
                             double most_work) {
  double work = 0;
  if (objective_.has_trajectories()) {
    // One step gives the counted moves their shares, and it cannot move the effects.
    const int steps = objective_.counted().size() > 0 ? 1 : kExpectationSteps;
    work = first_order_.expectation_maximisation(parameters, steps, monitor).work;
  } else if (is_sparse() && newton_is_possible()) {
    // A mask can leave some state out of a thinned point's reach.
    Parameters thinned = newton_.working_set().thin(parameters);
    if (objective_.value(thinned) < kInfinity) parameters.swap(thinned);
    work = first_order_.expectation_maximisation(parameters, kSparseExpectationSteps, monitor).work;
  }
  Descent descent = minimise(parameters, objective_.is_regression(), monitor, race, most_work);
  descent.work += work;
  return descent;
}

Descent LocalSolver::resume(Parameters& parameters, Monitor& monitor, const Race& race,
                            double most_work) {
  const Descent descent = minimise(parameters, true, monitor, race, most_work);
  if (descent.value < kInfinity) return descent;
  move_inside(objective_.layout(), 0.01, parameters);
  return descend(parameters, monitor, race, most_work);
}

void LocalSolver::approach(Parameters& parameters, double gain, Monitor& monitor) {
  newton_.minimise(parameters, {gain, kNewtonIterations}, {}, false, monitor);
}

Descent LocalSolver::polish(Parameters& parameters, Monitor& monitor) {
  const double fine = 1e-15 * objective_.total();
  if (newton_is_possible()) {
    const double affordable = 3 * kMaxIterationWork / step_work();
    const int iterations = static_cast<int>(std::clamp<double>(affordable, 10, kNewtonIterations));
    const Descent descent = newton_.minimise(parameters, {fine, iterations}, {}, true, monitor);
    if (!descent.overflowed) return descent;
  }
  Parameters polished = parameters;
  Descent descent = first_order_.quasi_newton(
      polished, {1e3 * fine, kQuasiNewtonIterations, kMostPolishWork}, kInfinity, monitor);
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

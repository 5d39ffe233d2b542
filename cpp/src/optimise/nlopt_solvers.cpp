#include "optimise/nlopt_solvers.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>

#include "optimise/first_order.hpp"

namespace csmarkov::detail {
namespace {

constexpr int kMaxFinishVariables = 40;
constexpr int kFinishEvaluations = 12;
constexpr int kSlsqpEvaluations = 5000;
/// It learns the curvature a direction at a time, and a few times over.
constexpr double kSlsqpStepsPerVariable = 4;
/// Stands for infinity, which NLopt's line searches cannot back away from.
constexpr double kBarrier = 1e3;

double slsqp_step_work(const Objective& objective, const SimplexVariables& variables) {
  return 15 * objective.operations() + 5 * std::pow(variables.size() + 10, 3);
}

// SLSQP needs values near one, so it sees the objective per observation.
Descent run_slsqp(Objective& objective, const SimplexVariables& variables, int evaluations,
                  Parameters& parameters, Monitor& monitor) {
  Descent descent;
  std::vector<double> x(variables.size()), gradient;
  variables.gather(parameters, 1, x.data());
  const double factor = 1 / objective.total();
  const auto evaluate = [&](const double* point, double* slopes) {
    monitor.check();
    ++descent.iterations;
    variables.scatter(point, parameters);
    const double value = objective.value(parameters);
    if (!(value < kInfinity)) {
      if (slopes) std::fill_n(slopes, variables.size(), 0);
      return kBarrier * objective.scale() * factor;
    }
    if (slopes) {
      objective.gradient(parameters, gradient);
      variables.gather(gradient, factor, slopes);
    }
    return value * factor;
  };
  if (variables.size() > 0) {
    Nlopt optimiser("LD_SLSQP", variables.size());
    variables.constrain(optimiser);
    optimiser.minimise(evaluate, 1e-15, evaluations, x);
  }
  variables.scatter(x.data(), parameters);
  objective.layout().normalise(parameters);
  descent.value = objective.value(parameters);
  descent.settled = descent.iterations < evaluations;
  descent.work = descent.iterations * slsqp_step_work(objective, variables);
  return descent;
}

double run_lbfgs(Objective& objective, Parameters& parameters, Monitor& monitor) {
  RootObjective over_roots(objective);
  std::vector<double> roots;
  over_roots.start(parameters, 0, roots);
  Nlopt optimiser("LD_LBFGS", static_cast<int>(roots.size()));
  const auto evaluate = [&](const double* point, double* slopes) {
    monitor.check();
    return std::min(over_roots.evaluate(point, slopes), kBarrier * objective.scale());
  };
  optimiser.minimise(evaluate, 1e-15 * objective.total(), kFinishEvaluations, roots);
  const double value = over_roots.evaluate(roots.data(), nullptr);
  parameters = over_roots.parameters();
  return value;
}

}  // namespace

SimplexVariables::SimplexVariables(const Layout& layout) {
  for (const auto [begin, end] : layout.simplices) {
    if (std::count(layout.allowed.begin() + begin, layout.allowed.begin() + end, 1) < 2) continue;
    const int first = size();
    for (int i = begin; i < end; ++i) {
      if (layout.allowed[i]) entries_.push_back(i);
    }
    groups_.push_back({first, size()});
  }
  lower_.resize(size(), 0);
  upper_.resize(size(), 1);
  for (int i = layout.probabilities; i < layout.first_strength; ++i) {
    if (layout.allowed[i]) entries_.push_back(i);
  }
  lower_.resize(size(), -kMaxCoefficient);
  upper_.resize(size(), kMaxCoefficient);
}

void SimplexVariables::constrain(Nlopt& optimiser) const {
  optimiser.set_bounds(lower_, upper_);
  for (const Simplex group : groups_) {
    const auto excess = [group, count = size()](const double* x, double* slopes) {
      for (int i = 0; slopes && i < count; ++i) slopes[i] = i >= group.begin && i < group.end;
      return std::accumulate(x + group.begin, x + group.end, -1.0);
    };
    optimiser.add_equality(excess, 1e-12);
  }
}

void SimplexVariables::gather(const std::vector<double>& by_parameter, double factor,
                              double* variables) const {
  for (const int entry : entries_) *variables++ = factor * by_parameter[entry];
}

void SimplexVariables::scatter(const double* variables, Parameters& parameters) const {
  for (int j = 0; j < size(); ++j)
    parameters[entries_[j]] = std::clamp(variables[j], lower_[j], upper_[j]);
}

double slsqp_work(const Objective& objective) {
  const SimplexVariables variables(objective.layout());
  if (variables.size() > kMaxSlsqpVariables) return 0;
  return kSlsqpStepsPerVariable * variables.size() * slsqp_step_work(objective, variables);
}

Descent minimise_by_slsqp(Objective& objective, Parameters& parameters, Monitor& monitor) {
  const SimplexVariables variables(objective.layout());
  if (variables.size() > kMaxSlsqpVariables) {
    throw InputError("the model has " + std::to_string(variables.size()) +
                     " probabilities; SLSQP alone takes at most " +
                     std::to_string(kMaxSlsqpVariables) + ", so use the automatic solver");
  }
  return run_slsqp(objective, variables, kSlsqpEvaluations, parameters, monitor);
}

bool finish_by_nlopt(Objective& objective, Parameters& parameters, double tolerance,
                     Monitor& monitor) {
  if (!has_nlopt()) return false;
  const SimplexVariables variables(objective.layout());
  const double before = objective.value(parameters);
  Parameters finished = parameters;
  const double after =
      variables.size() <= kMaxFinishVariables
          ? run_slsqp(objective, variables, kFinishEvaluations, finished, monitor).value
          : run_lbfgs(objective, finished, monitor);
  if (!(after < before - tolerance)) return false;
  parameters.swap(finished);
  return true;
}

}  // namespace csmarkov::detail

#include "optimise/estimate.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "optimise/nlopt_solvers.hpp"

namespace csmarkov::detail {
namespace {

constexpr int kFinishRounds = 4;

bool is_penalised(const Layout& layout, Simplex row) {
  if (layout.smoothing > 0) return true;
  if (layout.penalty_strength.empty()) return false;
  return std::all_of(layout.penalty_strength.begin() + row.begin,
                     layout.penalty_strength.begin() + row.end,
                     [](double strength) { return strength > 0; });
}

// Levelling a row can open a way down through it, and so can NLopt: each sends us round again.
void finish(LocalSolver& solver, Parameters& parameters, Monitor& monitor) {
  Objective& objective = solver.objective();
  for (int round = 1;; ++round) {
    solver.polish(parameters, monitor);
    if (round == kFinishRounds) return;
    const bool levelled = level_uninformed_rows(objective, parameters, solver.tolerance());
    const bool improved = finish_by_nlopt(objective, parameters, solver.tolerance() / 10, monitor);
    if (!improved && !(levelled && !solver.is_optimal(solver.optimality(parameters)))) return;
  }
}

}  // namespace

std::vector<double> expected_visits(Objective& objective, const Parameters& parameters) {
  const Layout& layout = objective.layout();
  std::vector<double> counts, visits(layout.rows());
  expected_counts(objective, parameters, counts);
  for (int row = 0; row < layout.rows(); ++row) {
    const auto first = counts.begin() + row * layout.states;
    visits[row] = std::accumulate(first, first + layout.states, 0.0);
  }
  return visits;
}

std::vector<int> uninformed_rows(Objective& objective, const Parameters& parameters) {
  const Layout& layout = objective.layout();
  const std::vector<double> visits = expected_visits(objective, parameters);
  const double negligible =
      std::max(std::min(1e-3, 1e-5 * objective.total()), 1e-14 * objective.scale());
  std::vector<int> rows;
  for (int row = 0; row < layout.rows(); ++row) {
    const auto allowed = layout.allowed.begin() + row * layout.states;
    if (visits[row] < negligible && std::count(allowed, allowed + layout.states, 1) > 1) {
      rows.push_back(row);
    }
  }
  return rows;
}

bool level_uninformed_rows(Objective& objective, Parameters& parameters, double tolerance) {
  const Layout& layout = objective.layout();
  const std::vector<int> rows = uninformed_rows(objective, parameters);
  if (rows.empty()) return false;
  Parameters levelled = parameters;
  for (const int row : rows) {
    const Simplex simplex = layout.simplices[row];
    if (is_penalised(layout, simplex)) continue;
    // A move that a penalty discourages keeps its probability.
    const auto is_free = [&](int i) {
      return layout.allowed[i] &&
             (layout.penalty_strength.empty() || layout.penalty_strength[i] == 0);
    };
    double mass = 0, count = 0;
    for (int i = simplex.begin; i < simplex.end; ++i) {
      if (is_free(i)) mass += parameters[i], ++count;
    }
    for (int i = simplex.begin; i < simplex.end; ++i) {
      if (is_free(i)) levelled[i] = mass / count;
    }
  }
  const double before = objective.value(parameters);
  if (!(objective.value(levelled) < before + tolerance)) return false;
  parameters.swap(levelled);
  return true;
}

Estimate estimate(Searcher& searcher, const Weights& weights, const SearchOptions& options,
                  Monitor& monitor) {
  Estimate result;
  result.search = searcher.search(weights, options, monitor);
  if (result.search.optima.empty()) {
    throw InputError("the data have probability zero under every matrix that is allowed");
  }
  LocalSolver& solver = searcher.solver();
  result.parameters = result.search.optima.front().parameters;
  if (options.solver == Solver::kAuto) {
    finish(solver, result.parameters, monitor);
  } else {
    level_uninformed_rows(solver.objective(), result.parameters, solver.tolerance());
  }
  solver.objective().layout().normalise(result.parameters);
  result.optimality = solver.optimality(result.parameters);
  result.converged = solver.is_optimal(result.optimality);
  result.score = solver.objective().score(result.parameters);
  return result;
}

}  // namespace csmarkov::detail

namespace csmarkov {

FitResult fit(Study study, Model model, const FitOptions& options) {
  const detail::Problem problem(std::move(study), std::move(model));
  detail::Searcher searcher(problem, detail::usable_threads(options.threads));
  detail::Monitor monitor(options.progress, options.starts);
  const detail::Estimate found =
      detail::estimate(searcher, problem.weights(),
                       {options.starts, options.effort, options.solver, options.seed}, monitor);
  const auto first_initial = found.parameters.begin() + problem.layout().matrix_entries;
  FitResult result;
  result.transition.assign(found.parameters.begin(), first_initial);
  result.initial.assign(first_initial, found.parameters.end());
  result.objective = found.score.objective();
  result.log_likelihood = found.score.log_likelihood;
  result.optimality = found.optimality;
  result.converged = found.converged;
  result.starts = found.search.starts;
  result.starts_at_best = found.search.optima.front().finds;
  return result;
}

}  // namespace csmarkov

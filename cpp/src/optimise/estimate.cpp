#include "optimise/estimate.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "optimise/nlopt_solvers.hpp"
#include "optimise/strengths.hpp"

namespace csmarkov::detail {
namespace {

constexpr int kFinishRounds = 4;
constexpr int kPilotStarts = 4;

bool is_penalised(const Layout& layout, Simplex row) {
  if (layout.smoothing > 0) return true;
  if (layout.penalty_strength.empty()) return false;
  return std::all_of(layout.penalty_strength.begin() + row.begin,
                     layout.penalty_strength.begin() + row.end,
                     [](double strength) { return strength > 0; });
}

// A start that nobody was seen to take, as of one group's oldest cohorts, is the mean of the rest.
void level_unseen_starts(Objective& objective, Parameters& parameters) {
  const Layout& layout = objective.layout();
  if (layout.initials == 1) return;
  std::vector<double> counts, pooled(layout.histories);
  expected_counts(objective, parameters, counts);
  for (int i = layout.matrix_entries; i < layout.first_error; ++i) {
    pooled[(i - layout.matrix_entries) % layout.histories] += counts[i];
  }
  const double total = std::accumulate(pooled.begin(), pooled.end(), 0.0);
  for (int first = layout.matrix_entries; total > 0 && first < layout.first_error;
       first += layout.histories) {
    if (std::accumulate(&counts[first], &counts[first] + layout.histories, 0.0) > 0) continue;
    for (int history = 0; history < layout.histories; ++history)
      parameters[first + history] = pooled[history] / total;
  }
}

// The effects on a move that nobody makes are zero, and show no trace of a random start.
bool level_idle_effects(Objective& objective, Parameters& parameters, double tolerance) {
  const Layout& layout = objective.layout();
  if (layout.coefficients() == 0 || objective.is_regression()) return false;
  const double ceiling = objective.value(parameters) + tolerance;
  bool changed = false;
  auto first = layout.probabilities;
  for (const Effect& effect : objective.problem().model().effects) {
    Parameters levelled = parameters;
    std::fill_n(levelled.begin() + first, effect.roles.size(), 0);
    first += static_cast<int>(effect.roles.size());
    if (levelled == parameters || !(objective.value(levelled) < ceiling)) continue;
    parameters.swap(levelled);
    changed = true;
  }
  return changed;
}

// Tunes the strengths at the best optimum. The others keep their distance behind it.
void tune(LocalSolver& solver, SearchResult& found, Monitor& monitor) {
  const Layout& layout = solver.objective().layout();
  Optimum& best = found.optima.front();
  const double change = tune_strengths(solver, best.parameters, monitor) - best.value;
  const Parameters tuned = best.parameters;
  for (Optimum& optimum : found.optima) {
    optimum.value += change;
    layout.copy_held(tuned, optimum.parameters);
    for (Parameters& tie : optimum.ties) layout.copy_held(tuned, tie);
  }
}

// Strengths are tuned at the best of a few starts. Unless those have used up the effort, the search
// proper then runs under the tuned strengths, which are tuned again if it finds a better optimum.
SearchResult search_and_tune(Searcher& searcher, const Weights& weights,
                             const SearchOptions& options, Monitor& monitor) {
  SearchOptions pilot = options;
  pilot.starts = options.starts > 0 ? std::min(options.starts, kPilotStarts) : kPilotStarts;
  pilot.seed = ~options.seed;
  pilot.counts_progress = options.counts_progress && options.starts == 0;
  SearchResult first = searcher.search(weights, pilot, monitor);
  if (first.optima.empty()) return first;
  tune(searcher.solver(), first, monitor);
  const Optimum& incumbent = first.optima.front();
  const bool is_single = searcher.solver().objective().is_regression();
  if (options.starts == 0 && incumbent.finds > 1 && (first.exhausted || is_single)) return first;
  SearchOptions proper = options;
  proper.incumbent = &incumbent.parameters;
  SearchResult found = searcher.search(weights, proper, monitor);
  found.starts += first.starts;
  LocalSolver& solver = searcher.solver();
  if (found.optima.front().value < incumbent.value - solver.agreement())
    tune(solver, found, monitor);
  return found;
}

// Levelling a row can open a way down through it, and so can NLopt: each sends us round again.
void finish(LocalSolver& solver, Parameters& parameters, Monitor& monitor) {
  Objective& objective = solver.objective();
  for (int round = 1;; ++round) {
    solver.polish(parameters, monitor);
    if (round == kFinishRounds) return;
    level_unseen_starts(objective, parameters);
    bool levelled = level_uninformed_rows(objective, parameters, solver.tolerance());
    levelled |= level_idle_effects(objective, parameters, solver.tolerance() / 100);
    const bool improved = !objective.is_regression() &&
                          finish_by_nlopt(objective, parameters, solver.tolerance() / 10, monitor);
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
  const std::vector<double>& strengths = searcher.problem().model().strengths;
  result.search =
      std::any_of(strengths.begin(), strengths.end(), [](double given) { return given <= 0; })
          ? search_and_tune(searcher, weights, options, monitor)
          : searcher.search(weights, options, monitor);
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
  const auto first_real = found.parameters.begin() + problem.layout().probabilities;
  const auto first_strength = first_real + problem.layout().coefficients();
  const auto first_error = found.parameters.begin() + problem.layout().first_error;
  result.initial.assign(first_initial, first_error);
  result.misclassification.assign(first_error, first_real);
  result.coefficients.assign(first_real, first_strength);
  result.strengths.assign(first_strength, first_strength + problem.layout().blocks());
  result.objective = found.score.objective();
  result.log_likelihood = found.score.log_likelihood;
  result.optimality = found.optimality;
  result.converged = found.converged;
  result.starts = found.search.starts;
  result.starts_at_best = found.search.optima.front().finds;
  return result;
}

}  // namespace csmarkov

#include "resample/validation.hpp"

#include <algorithm>

#include "inference/health.hpp"
#include "inference/information.hpp"
#include "optimise/estimate.hpp"

namespace csmarkov::detail {
namespace {

std::unique_ptr<Problem> regroup(const Problem& problem, const std::vector<int>& grouping) {
  Study study = problem.study();
  if (grouping.size() != study.chains.size() && grouping.size() != study.chains.size() + 1) {
    throw InputError("a fold's grouping needs an initial distribution for each chain");
  }
  for (std::size_t chain = 0; chain < study.chains.size(); ++chain) {
    study.chains[chain].initial = grouping[chain];
  }
  Model model = problem.model();
  model.initials = grouping.back() + 1;
  return std::make_unique<Problem>(std::move(study), std::move(model));
}

class Validator {
 public:
  Validator(const Problem& problem, const Validation& validation, const SearchOptions& search,
            Monitor& monitor)
      : problem_(problem),
        validation_(validation),
        search_(search),
        monitor_(monitor),
        searcher_(problem, 1) {
    search_.counts_progress = false;
  }

  void run(int index, double* row) {
    const Fold& fold = validation_.folds[index];
    split(problem_, fold, training_, held_out_);
    search_.seed = fold.seed;
    if (fold.groupings.empty()) {
      return report(problem_, estimate(searcher_, training_, search_, monitor_), fold, row);
    }
    std::unique_ptr<Problem> chosen;
    Estimate best;
    for (std::size_t place = 0; place < fold.groupings.size(); ++place) {
      std::unique_ptr<Problem> finer = regroup(problem_, fold.groupings[place]);
      Searcher searcher(*finer, 1);
      Estimate found = estimate(searcher, training_, search_, monitor_);
      if (chosen && !is_supported(best.score.objective() - found.score.objective(),
                                  finer->layout().free_count - chosen->layout().free_count,
                                  dispersion_of(*finer, found))) {
        break;
      }
      chosen = std::move(finer);
      best = std::move(found);
      row[kGrouping] = static_cast<double>(place);
    }
    report(*chosen, best, fold, row);
  }

 private:
  double residual_dof(const Problem& problem, const Estimate& found) const {
    return Information(problem, training_, found.parameters, false, monitor_)
        .residual_dof(monitor_);
  }

  double dispersion_of(const Problem& problem, const Estimate& found) const {
    return dispersion(found.score.divergence, residual_dof(problem, found), validation_.sized);
  }

  void report(const Problem& problem, const Estimate& found, const Fold& fold, double* row) const {
    row[kConverged] = found.converged;
    row[kStarts] = found.search.starts;
    if (validation_.keep_parameters) {
      std::copy(found.parameters.begin(), found.parameters.end(), row + kFoldColumns);
      row[kResidualDof] = residual_dof(problem, found);
    }
    const int memory = problem.model().memory;
    if (!fold.is_forecast()) {
      Objective held_out(problem, memory, held_out_);
      return score(problem.layout(), held_out, nullptr, found.parameters, row);
    }
    const Problem ahead(forecast_study(problem.study(), fold), problem.bare_model());
    Weights known = ahead.weights();
    known.last_time = fold.origin;
    Objective with_target(ahead, memory), without_target(ahead, memory, known);
    score(problem.layout(), with_target, &without_target, found.parameters, row);
  }

  // The loss on `data`, less that on the part of it which is `given`.
  void score(const Layout& layout, Objective& data, Objective* given, Parameters parameters,
             double* row) const {
    Score all = data.score(parameters);
    row[kImpossible] = all.impossible;
    row[kPanelImpossible] = all.impossible_pieces;
    if (all.impossible > 0) {
      for (int i = 0; i < layout.probabilities; ++i)
        parameters[i] = std::max(parameters[i], validation_.floor);
      layout.normalise(parameters);
      all = data.score(parameters);
    }
    const Score known = given ? given->score(parameters) : Score{};
    row[kPanelError] = all.impossible_pieces > 0 ? kInfinity : all.panel_loss - known.panel_loss;
    row[kError] = all.impossible > 0
                      ? kInfinity
                      : all.divergence + all.panel_loss - (known.divergence + known.panel_loss);
  }

  const Problem& problem_;
  const Validation& validation_;
  SearchOptions search_;
  Monitor& monitor_;
  Searcher searcher_;
  Weights training_, held_out_;
};

// The most parameters that any fold's model has.
int count_parameters(const Layout& layout, const std::vector<Fold>& folds) {
  int initials = layout.initials;
  for (const Fold& fold : folds) {
    for (const std::vector<int>& grouping : fold.groupings) {
      for (const int initial : grouping) {
        if (initial < 0 || initial >= std::max<long>(grouping.size(), 100L * layout.initials)) {
          throw InputError("a fold's grouping has far more initial distributions than chains");
        }
        initials = std::max(initials, initial + 1);
      }
    }
  }
  return layout.initial_offset(initials) + layout.size - layout.first_error;
}

}  // namespace

void check_chunk(const Validation& validation, const Chunk& chunk) {
  if (1.0 * chunk.first + chunk.count > static_cast<double>(validation.folds.size())) {
    throw InputError("the chunk goes past the last fold");
  }
}

Rows validate_folds(const Problem& problem, const Validation& validation,
                    const SearchOptions& search, const Chunk& chunk, Monitor& monitor) {
  check_chunk(validation, chunk);
  const int size = count_parameters(problem.layout(), validation.folds);
  return sweep(chunk, kFoldColumns + size * validation.keep_parameters, monitor,
               [&] { return std::make_unique<Validator>(problem, validation, search, monitor); });
}

}  // namespace csmarkov::detail

#include "resample/validation.hpp"

#include <algorithm>

#include "optimise/estimate.hpp"

namespace csmarkov::detail {
namespace {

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
    const Estimate found = estimate(searcher_, training_, search_, monitor_);
    row[kConverged] = found.converged;
    row[kStarts] = found.search.starts;
    if (validation_.keep_parameters) {
      std::copy(found.parameters.begin(), found.parameters.end(), row + kFoldColumns);
    }
    const int memory = problem_.model().memory;
    if (!fold.is_forecast()) {
      Objective held_out(problem_, memory, held_out_);
      return score(held_out, nullptr, found.parameters, row);
    }
    const Problem ahead(forecast_study(problem_.study(), fold), Model{memory});
    Weights known = ahead.weights();
    known.last_time = fold.origin;
    Objective with_target(ahead, memory), without_target(ahead, memory, known);
    score(with_target, &without_target, found.parameters, row);
  }

 private:
  // The loss on `data`, less that on the part of it which is `given`.
  void score(Objective& data, Objective* given, Parameters parameters, double* row) const {
    const auto loss = [&](const Score& score) { return score.divergence + score.panel_loss; };
    Score all = data.score(parameters);
    row[kImpossible] = all.impossible;
    if (all.impossible > 0) {
      for (double& probability : parameters) probability = std::max(probability, validation_.floor);
      problem_.layout().normalise(parameters);
      all = data.score(parameters);
    }
    row[kError] =
        all.impossible > 0 ? kInfinity : loss(all) - (given ? loss(given->score(parameters)) : 0);
  }

  const Problem& problem_;
  const Validation& validation_;
  SearchOptions search_;
  Monitor& monitor_;
  Searcher searcher_;
  Weights training_, held_out_;
};

}  // namespace

void check_chunk(const Validation& validation, const Chunk& chunk) {
  if (1.0 * chunk.first + chunk.count > static_cast<double>(validation.folds.size())) {
    throw InputError("the chunk goes past the last fold");
  }
}

Rows validate_folds(const Problem& problem, const Validation& validation,
                    const SearchOptions& search, const Chunk& chunk, Monitor& monitor) {
  check_chunk(validation, chunk);
  const int width = kFoldColumns + (validation.keep_parameters ? problem.layout().size : 0);
  return sweep(chunk, width, monitor,
               [&] { return std::make_unique<Validator>(problem, validation, search, monitor); });
}

}  // namespace csmarkov::detail

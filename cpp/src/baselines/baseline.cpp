#include "baselines/baseline.hpp"

#include <algorithm>
#include <numeric>

namespace csmarkov::detail {
namespace {

std::unique_ptr<Baseline> make_baseline(const Study& study, BaselineKind kind) {
  if (study.waves.empty() || !study.panels.empty()) {
    throw InputError("a baseline takes cross-sections only");
  }
  return kind == BaselineKind::kLogistic ? make_logistic(study) : make_last_wave(study);
}

int count_parameters(const Problem& problem, BaselineKind kind) {
  return static_cast<int>(make_baseline(problem.study(), kind)->parameters().size());
}

struct Replicator {
  void run(int replicate, double* row) {
    if (resampler) resampler->draw(replicate, weights);
    const Outcome outcome = model->fit(weights, monitor) ? Outcome::kConverged : Outcome::kFailed;
    *std::copy(model->parameters().begin(), model->parameters().end(), row) =
        static_cast<double>(outcome);
  }

  std::unique_ptr<Baseline> model;
  const Resampler* resampler;
  Weights weights;
  Monitor& monitor;
};

struct Validator {
  void run(int index, double* row) {
    split(problem, validation.folds[index], training, held_out);
    row[kConverged] = model->fit(training, monitor);
    row[kStarts] = 1;
    if (validation.keep_parameters) {
      std::copy(model->parameters().begin(), model->parameters().end(), row + kFoldColumns);
    }
    const int states = problem.study().states;
    std::vector<double> shares(states);
    for (int wave = 0; wave < static_cast<int>(problem.study().waves.size()); ++wave) {
      const double* counts = &held_out.counts[wave * states];
      const double size = std::accumulate(counts, counts + states, 0.0);
      if (size > 0) model->predict(wave, shares.data());
      for (int k = 0; k < states; ++k) {
        if (counts[k] == 0) continue;
        if (shares[k] == 0) row[kImpossible] += counts[k];
        const double share = shares[k] > 0 ? shares[k] : validation.floor;
        row[kError] += counts[k] * (std::log(counts[k] / size) - std::log(share));
      }
    }
  }

  std::unique_ptr<Baseline> model;
  const Problem& problem;
  const Validation& validation;
  Monitor& monitor;
  Weights training = {}, held_out = {};
};

Rows refit(const Problem& problem, BaselineKind kind, const Resampler* resampler,
           const Chunk& chunk, Monitor& monitor) {
  return sweep(chunk, count_parameters(problem, kind) + 1, monitor, [&] {
    return std::make_unique<Replicator>(
        Replicator{make_baseline(problem.study(), kind), resampler, problem.weights(), monitor});
  });
}

}  // namespace

Rows fit_baseline(const Problem& problem, BaselineKind kind, Monitor& monitor) {
  return refit(problem, kind, nullptr, {0, 1, 1}, monitor);
}

Rows bootstrap_baseline(const Problem& problem, BaselineKind kind, const Resampling& resampling,
                        const Chunk& chunk, Monitor& monitor) {
  const Resampler resampler(problem, resampling);
  return refit(problem, kind, &resampler, chunk, monitor);
}

Rows validate_baseline(const Problem& problem, BaselineKind kind, const Validation& validation,
                       const Chunk& chunk, Monitor& monitor) {
  check_chunk(validation, chunk);
  const int kept = validation.keep_parameters ? count_parameters(problem, kind) : 0;
  return sweep(chunk, kFoldColumns + kept, monitor, [&] {
    return std::make_unique<Validator>(
        Validator{make_baseline(problem.study(), kind), problem, validation, monitor});
  });
}

}  // namespace csmarkov::detail

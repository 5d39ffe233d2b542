#include "baselines/baseline.hpp"

#include <algorithm>
#include <numeric>

#include "chain/checks.hpp"

namespace csmarkov::detail {
namespace {

std::unique_ptr<Baseline> make_baseline(const Study& study, BaselineKind kind) {
  if (study.waves.empty() || !study.panels.empty()) {
    throw InputError("a baseline takes cross-sections only");
  }
  if (!study.sets.empty()) throw InputError("a baseline cannot take sets of states");
  return kind == BaselineKind::kLogistic ? make_logistic(study) : make_last_wave(study);
}

int count_parameters(const Problem& problem, BaselineKind kind) {
  return static_cast<int>(make_baseline(problem.study(), kind)->parameters().size());
}

double residual_dof(const Study& study, const Weights& weights, int dof) {
  double shares = 0;
  for (std::size_t wave = 0; wave < study.waves.size(); ++wave) {
    const double* counts = &weights.counts[wave * study.states];
    const bool seen = *std::max_element(counts, counts + study.states) > 0;
    shares += seen * (study.waves[wave].time <= weights.last_time) * (study.states - 1);
  }
  return std::max(shares - dof, 0.0);
}

struct Replicator {
  void run(int replicate, double* row) {
    resampler.draw(replicate, weights);
    const Outcome outcome = model->fit(weights, monitor) ? Outcome::kConverged : Outcome::kFailed;
    *std::copy(model->parameters().begin(), model->parameters().end(), row) =
        static_cast<double>(outcome);
  }

  std::unique_ptr<Baseline> model;
  const Resampler& resampler;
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
      row[kResidualDof] = residual_dof(problem.study(), training, model->dof());
    }
    const int states = problem.study().states;
    std::vector<double> shares(states);
    for (int wave = 0; wave < static_cast<int>(problem.study().waves.size()); ++wave) {
      const double* counts = &held_out.counts[wave * states];
      const double size = std::accumulate(counts, counts + states, 0.0);
      if (size == 0) continue;
      model->shares_at(model->parameters().data(), problem.study().waves[wave].time, shares.data());
      for (int k = 0; k < states; ++k) {
        if (counts[k] == 0) continue;
        if (shares[k] < model->least_share()) shares[k] = 0;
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

}  // namespace

BaselineEstimate assess_baseline(const Problem& problem, BaselineKind kind, Monitor& monitor) {
  const Study& study = problem.study();
  const std::unique_ptr<Baseline> model = make_baseline(study, kind);
  BaselineEstimate found;
  found.converged = model->fit(problem.weights(), monitor);
  found.parameters = model->parameters();
  found.score = score_baseline(study, kind, found.parameters, study);
  if (!model->has_likelihood()) found.score.divergence = found.score.log_likelihood = NAN;
  found.dof = model->dof();
  found.residual_dof = residual_dof(study, problem.weights(), found.dof);
  found.determined = model->is_determined();
  return found;
}

std::vector<double> read_baseline(const Study& fitted, BaselineKind kind, const double* parameters,
                                  std::size_t draws, std::size_t size, const Table& table) {
  const std::unique_ptr<Baseline> model = make_baseline(fitted, kind);
  check_length("a draw", size, model->parameters().size());
  const std::size_t states = count_columns({fitted.states}, table), rows = std::max(table.rows, 0);
  if (table.reading != Reading::kStates || table.length != 1) {
    throw InputError("a baseline has only shares");
  }
  std::vector<double> result(result_size(1.0 * draws * rows, states, "ask for fewer times"));
  std::vector<double> shares(states);
  for (std::size_t draw = 0; draw < draws; ++draw) {
    for (const Term& term : table.terms) {
      double* cell = &result[(draw * rows + term.row) * states];
      for (int time = term.time; time < term.time + term.count; ++time) {
        model->shares_at(parameters + draw * size, time, shares.data());
        for (const double share : shares) *cell++ += term.weight * share;
      }
    }
  }
  return result;
}

Score score_baseline(const Study& fitted, BaselineKind kind, const Parameters& parameters,
                     const Study& scored) {
  const std::unique_ptr<Baseline> model = make_baseline(fitted, kind);
  check_length("a draw", parameters.size(), model->parameters().size());
  Score score;
  std::vector<double> shares(fitted.states);
  for (const Wave& wave : scored.waves) {
    check_length("a wave", wave.counts.size(), shares.size());
    model->shares_at(parameters.data(), wave.time, shares.data());
    const double size = std::accumulate(wave.counts.begin(), wave.counts.end(), 0.0);
    for (std::size_t k = 0; k < shares.size(); ++k) {
      const double count = wave.counts[k];
      if (!(shares[k] > 0)) score.impossible += count;
      if (!(shares[k] > 0 && count > 0)) continue;
      score.log_likelihood += count * std::log(shares[k]);
      score.divergence += count * (std::log(count / size) - std::log(shares[k]));
    }
  }
  return score;
}

Rows bootstrap_baseline(const Problem& problem, BaselineKind kind, const Resampling& resampling,
                        const Chunk& chunk, Monitor& monitor) {
  const Resampler resampler(problem, resampling);
  return sweep(chunk, count_parameters(problem, kind) + 1, monitor, [&] {
    return std::make_unique<Replicator>(
        Replicator{make_baseline(problem.study(), kind), resampler, problem.weights(), monitor});
  });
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

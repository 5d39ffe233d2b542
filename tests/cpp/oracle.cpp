#include "oracle.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

using namespace csmarkov;

Oracle::Oracle(const Study& study, Model model, std::vector<double> parameters)
    : study_(study),
      model_(std::move(model)),
      parameters_(std::move(parameters)),
      states_(study.states),
      histories_(static_cast<int>(std::lround(std::pow(states_, model_.memory + 1)))) {
  for (const Chain& chain : study.chains) {
    initials_ = std::max(initials_, chain.initial + 1);
    for (const int matrix : chain.schedule) matrices_ = std::max(matrices_, matrix + 1);
  }
}

const double* Oracle::row(const Chain& chain, int time, int history) const {
  const std::size_t step = time - chain.start;
  int matrix = 0;
  if (!chain.schedule.empty()) {
    matrix = step < chain.schedule.size() ? chain.schedule[step] : chain.schedule.back();
  }
  return &parameters_[(matrix * histories_ + history) * states_];
}

const double* Oracle::initial(const Chain& chain) const {
  return &parameters_[(matrices_ * states_ + chain.initial) * histories_];
}

double Oracle::likelihood(Sighting sighting, int state) const {
  const auto& given = model_.misclassification.given;
  const bool noisy = !given.empty() || !model_.misclassification.allowed.empty();
  const auto chance = [&](int seen) -> double {
    if (sighting.exact || !noisy) return seen == state;
    const int entry = state * states_ + seen,
              first = (matrices_ * states_ + initials_) * histories_;
    return given.empty() ? parameters_[first + entry] : given[entry];
  };
  if (sighting.label < states_) return chance(sighting.label);
  double total = 0;
  for (const int seen : study_.sets[sighting.label - states_]) total += chance(seen);
  return total;
}

long double Oracle::sum_paths_from(const Chain& chain, const Seen& seen, int time,
                                   int history) const {
  double chance = 1;
  for (const Sighting sighting : seen[time]) chance *= likelihood(sighting, history % states_);
  if (chance == 0 || time + 1 == static_cast<int>(seen.size())) return chance;
  const double* next = row(chain, time, history);
  long double total = 0;
  for (int k = 0; k < states_; ++k) {
    total += next[k] * sum_paths_from(chain, seen, time + 1, (history * states_ + k) % histories_);
  }
  return chance * total;
}

long double Oracle::sum_paths(const Chain& chain, const Seen& seen) const {
  long double total = 0;
  for (int history = 0; history < histories_; ++history) {
    total += initial(chain)[history] * sum_paths_from(chain, seen, chain.start, history);
  }
  return total;
}

std::vector<double> Oracle::shares(int index, const std::vector<double>& counts) const {
  const Wave& wave = study_.waves[index];
  std::vector<double> result(study_.labels());
  Seen seen(wave.time + 1);
  for (int k = 0; k < study_.labels(); ++k) {
    seen.back() = {{k, false}};
    for (const WavePart& part : wave.parts) {
      const Chain& chain = study_.chains[part.chain];
      if (wave.previous < 0) {
        result[k] += part.share * sum_paths(chain, seen);
        continue;
      }
      const double* before = &counts[wave.previous * states_];
      const double size = std::accumulate(before, before + states_, 0.0);
      for (int from = 0; from < states_; ++from) {
        result[k] += part.share * before[from] / size *
                     sum_paths_from(chain, seen, study_.waves[wave.previous].time, from);
      }
    }
  }
  return result;
}

double Oracle::log_probability(const Panel& panel, int person, int last_time) const {
  Seen seen;
  for (auto i = panel.offsets[person]; i < panel.offsets[person + 1]; ++i) {
    if (panel.times[i] > last_time) break;
    seen.resize(panel.times[i] + 1);
    seen.back().push_back({panel.states[i], !panel.exact.empty() && panel.exact[i]});
  }
  if (seen.empty()) return 0;
  return std::log(sum_paths(study_.chains[panel.chains.empty() ? 0 : panel.chains[person]], seen));
}

double Oracle::penalty() const {
  double total = 0;
  for (int matrix = 0; matrix < matrices_; ++matrix) {
    for (int history = 0; history < histories_; ++history) {
      for (int k = 0; k < states_; ++k) {
        const auto entry = [&](int of) { return row({0, 0, {of}}, 0, history)[k]; };
        const auto look_up = [&](const std::vector<double>& table) {
          const bool by_latest_state = static_cast<int>(table.size()) == states_ * states_;
          return table[(by_latest_state ? history % states_ : history) * states_ + k];
        };
        for (const Penalty& term : model_.penalties) {
          total += look_up(term.strength) * std::pow(entry(matrix) - look_up(term.target), 2);
        }
        if (matrix > 0) total += model_.smoothing * std::pow(entry(matrix) - entry(matrix - 1), 2);
      }
    }
  }
  return total;
}

detail::Score Oracle::score(const detail::Weights& weights) const {
  detail::Score score;
  for (int wave = 0; wave < static_cast<int>(study_.waves.size()); ++wave) {
    if (study_.waves[wave].time > weights.last_time) continue;
    const double* counts = &weights.counts[wave * study_.labels()];
    const double size = std::accumulate(counts, counts + study_.labels(), 0.0);
    const std::vector<double> fitted = shares(wave, weights.counts);
    for (int k = 0; k < study_.labels(); ++k) {
      if (counts[k] == 0) continue;
      if (fitted[k] == 0) {
        score.impossible += counts[k];
        continue;
      }
      score.divergence += counts[k] * std::log(counts[k] / size / fitted[k]);
      score.log_likelihood += counts[k] * std::log(fitted[k]);
    }
  }
  for (std::size_t panel = 0; panel < study_.panels.size(); ++panel) {
    for (int person = 0; person < static_cast<int>(weights.people[panel].size()); ++person) {
      const double weight = weights.people[panel][person];
      const double log = log_probability(study_.panels[panel], person, weights.last_time);
      if (std::isinf(log)) {
        score.impossible += weight;
      } else {
        score.panel_loss -= weight * log;
      }
    }
  }
  score.log_likelihood -= score.panel_loss;
  score.penalty = penalty();
  return score;
}

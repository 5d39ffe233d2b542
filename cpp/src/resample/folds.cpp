#include "resample/folds.hpp"

#include <algorithm>
#include <numeric>
#include <string>

#include "support/random.hpp"

namespace csmarkov::detail {
namespace {

void hold_out_wave(int wave, int labels, Weights& training, Weights& held_out) {
  if (wave < 0 || static_cast<std::size_t>(wave) >= training.counts.size() / labels) {
    throw InputError("a fold holds out wave " + std::to_string(wave) + ", which does not exist");
  }
  const auto first = training.counts.begin() + wave * labels;
  std::swap_ranges(first, first + labels, held_out.counts.begin() + wave * labels);
}

void keep_target_wave(const Study& study, const Fold& fold, Wave wave, Study& kept) {
  while (wave.previous >= 0 && study.waves[wave.previous].time > fold.origin) {
    wave.previous = study.waves[wave.previous].previous;
  }
  if (wave.previous >= 0) {
    kept.waves.push_back(study.waves[wave.previous]);
    kept.waves.back().previous = -1;
    wave.previous = static_cast<int>(kept.waves.size()) - 1;
  }
  kept.waves.push_back(std::move(wave));
}

Panel people_seen_at_target(const Panel& panel, const Fold& fold) {
  Panel kept;
  for (std::size_t person = 0; person + 1 < panel.offsets.size(); ++person) {
    const auto first = panel.offsets[person], end = panel.offsets[person + 1];
    if (!std::binary_search(panel.times.begin() + first, panel.times.begin() + end, fold.target)) {
      continue;
    }
    for (auto i = first; i < end; ++i) {
      if (panel.times[i] > fold.origin && panel.times[i] != fold.target) continue;
      kept.times.push_back(panel.times[i]);
      kept.states.push_back(panel.states[i]);
      if (!panel.exact.empty()) kept.exact.push_back(panel.exact[i]);
    }
    kept.offsets.push_back(static_cast<std::int64_t>(kept.times.size()));
    if (!panel.weights.empty()) kept.weights.push_back(panel.weights[person]);
    if (!panel.chains.empty()) kept.chains.push_back(panel.chains[person]);
  }
  return kept;
}

}  // namespace

std::vector<int> held_out_people(const Fold& fold, std::uint64_t panel, int people) {
  if (fold.parts <= 0 || fold.part < 0 || people <= 0) return {};
  Random random({fold.deal, panel});
  std::vector<int> order(people), held;
  std::iota(order.begin(), order.end(), 0);
  for (int last = people - 1; last > 0; --last) {
    std::swap(order[last], order[random.below(last + 1)]);
  }
  for (std::size_t place = fold.part; place < order.size(); place += fold.parts) {
    held.push_back(order[place]);
  }
  return held;
}

void split(const Problem& problem, const Fold& fold, Weights& training, Weights& held_out) {
  if (fold.part < 0 || fold.parts < 0 || (fold.is_forecast() && fold.target <= fold.origin)) {
    throw InputError("a fold needs parts of 0 or more, and a target after its origin");
  }
  const Study& study = problem.study();
  training = held_out = problem.weights();
  std::fill(held_out.counts.begin(), held_out.counts.end(), 0);
  for (auto& people : held_out.people) std::fill(people.begin(), people.end(), 0);
  if (fold.is_forecast()) {
    training.last_time = fold.origin;
    for (int wave = 0; wave < static_cast<int>(study.waves.size()); ++wave) {
      if (study.waves[wave].time == fold.target) {
        hold_out_wave(wave, study.labels(), training, held_out);
      }
    }
    return;
  }
  for (const int wave : fold.waves) hold_out_wave(wave, study.labels(), training, held_out);
  for (std::size_t panel = 0; panel < study.panels.size(); ++panel) {
    std::vector<double>& weights = training.people[panel];
    for (const int person : held_out_people(fold, panel, static_cast<int>(weights.size()))) {
      std::swap(weights[person], held_out.people[panel][person]);
    }
  }
}

Study forecast_study(const Study& study, const Fold& fold) {
  Study kept{study.states, {}, {}, study.chains, study.cells, study.sets};
  for (const Wave& wave : study.waves) {
    if (wave.time == fold.target) keep_target_wave(study, fold, wave, kept);
  }
  for (const Panel& panel : study.panels) kept.panels.push_back(people_seen_at_target(panel, fold));
  return kept;
}

}  // namespace csmarkov::detail

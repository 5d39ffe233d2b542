#pragma once

#include <csmarkov/estimator.hpp>
#include <vector>

#include "support/random.hpp"

/// Waves and a panel with gaps and late entry, drawn at random.
inline csmarkov::Study mixture(int states) {
  csmarkov::detail::Random random({static_cast<std::uint64_t>(states)});
  csmarkov::Study study{states};
  for (const int time : {0, 1, 2, 4, 5, 9}) {
    study.waves.push_back({time, {}});
    for (int k = 0; k < states; ++k) study.waves.back().counts.push_back(20 + random.below(50));
  }
  csmarkov::Panel& panel = study.panels.emplace_back();
  for (int person = 0; person < 60; ++person) {
    for (int time = 0; time < 10; ++time) {
      if (random.uniform() < 0.3) continue;
      panel.times.push_back(time);
      panel.states.push_back(random.below(states));
    }
    panel.offsets.push_back(static_cast<std::int64_t>(panel.times.size()));
  }
  return study;
}

/// The matrices and then the initial distributions of a fit from four starts.
inline std::vector<double> fitted(const csmarkov::Study& study, const csmarkov::Model& model) {
  csmarkov::FitResult result = csmarkov::fit(study, model, {4});
  result.transition.insert(result.transition.end(), result.initial.begin(), result.initial.end());
  return result.transition;
}

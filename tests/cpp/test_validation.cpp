// A fold's error is that of a separate fit, scored by the oracle. Nothing held out reaches the fit.
#include <doctest/doctest.h>

#include <cmath>
#include <functional>

#include "near.hpp"
#include "oracle.hpp"
#include "resample/validation.hpp"
#include "rows.hpp"
#include "studies.hpp"

using namespace csmarkov;
using namespace csmarkov::detail;

namespace {

constexpr int kSearchStarts = 8;

struct Verdict {
  double error, impossible;
  Parameters parameters;
};

Verdict run_fold(const Study& study, const Model& model, const Fold& fold, double floor = 0) {
  const Problem problem(study, model);
  Monitor monitor;
  const Rows rows =
      validate_folds(problem, {{fold}, floor, true}, {kSearchStarts}, {0, 1, 1}, monitor);
  CHECK(cell(rows, 0, kConverged) == 1);
  CHECK(cell(rows, 0, kStarts) >= kSearchStarts);
  return {cell(rows, 0, kError), cell(rows, 0, kImpossible),
          cells(rows, 0, kFoldColumns, problem.layout().size)};
}

Fold forecast_fold(int origin, int target) { return {{}, 0, 0, 0, origin, target}; }

/// The waves and observations for which keep(time, person) holds. A wave is person -1.
Study subset(const Study& study, const std::function<bool(int, int)>& keep) {
  Study kept{study.states};
  for (const Wave& wave : study.waves) {
    if (keep(wave.time, -1)) kept.waves.push_back(wave);
  }
  for (const Panel& panel : study.panels) {
    Panel& part = kept.panels.emplace_back();
    part.weights = panel.weights;
    for (int person = 0; person + 1 < static_cast<int>(panel.offsets.size()); ++person) {
      for (auto i = panel.offsets[person]; i < panel.offsets[person + 1]; ++i) {
        if (!keep(panel.times[i], person)) continue;
        part.times.push_back(panel.times[i]);
        part.states.push_back(panel.states[i]);
      }
      part.offsets.push_back(static_cast<std::int64_t>(part.times.size()));
    }
  }
  return kept;
}

double loss(const Study& study, int memory, const Parameters& point) {
  const Score score = Oracle(study, {memory}, point).score(Problem(study, {}).weights());
  REQUIRE(score.impossible == 0);
  return score.divergence + score.panel_loss;
}

Study weighted_mixture() {
  Study study = mixture(2);
  for (int person = 0; person < 60; ++person) study.panels[0].weights.push_back(1 + person % 3);
  return study;
}

/// The penalty makes the optimum unique, and must stay out of the error.
Model penalised(int memory) { return {memory, {}, {{{5, 5, 5, 5}, {0.6, 0.4, 0.3, 0.7}}}}; }

}  // namespace

TEST_CASE("held-out waves and people are scored by a fit to the rest") {
  const Study study = weighted_mixture();
  const Fold fold{{2, 4}, 1, 3, 11};
  Weights training, held_out;
  split(Problem(study, {}), fold, training, held_out);
  const auto is_held = [&](int time, int person) {
    return person < 0 ? time == 2 || time == 5 : held_out.people[0][person] > 0;
  };
  for (const int memory : {0, 1}) {
    CAPTURE(memory);
    const Verdict verdict = run_fold(study, penalised(memory), fold);
    const Study test = subset(study, is_held);
    const Parameters separate = fitted(subset(study, std::not_fn(is_held)), penalised(memory));
    CHECK(near(verdict.error, loss(test, memory, verdict.parameters), 0, 1e-12));
    CHECK(near(verdict.error, loss(test, memory, separate), 0, 1e-5));
    CHECK(verdict.impossible == 0);
  }
}

TEST_CASE("a forecast is scored by a fit to the past, and is conditional on the past") {
  const Study study = weighted_mixture();
  const Study past = subset(study, [](int time, int) { return time <= 3; });
  for (const int memory : {0, 1}) {
    for (const int target : {4, 9}) {
      INFO("memory ", memory, ", target ", target);
      const Verdict verdict = run_fold(study, penalised(memory), forecast_fold(3, target));
      const Study both = subset(study, [&](int time, int) { return time <= 3 || time == target; });
      const auto error = [&](const Parameters& point) {
        return loss(both, memory, point) - loss(past, memory, point);
      };
      CHECK(near(verdict.error, error(verdict.parameters), 0, 1e-11));
      CHECK(near(verdict.error, error(fitted(past, penalised(memory))), 0, 1e-5));
    }
  }
}

TEST_CASE("a cohort is forecast from its last wave before the origin") {
  Study study{2, {{0, {90, 10}}, {1, {70, 30}}, {2, {62, 38}}, {3, {5, 95}}, {4, {45, 55}}}};
  for (int wave = 1; wave < 5; ++wave) study.waves[wave].previous = wave - 1;
  const Verdict verdict = run_fold(study, {}, forecast_fold(2, 4));
  // Two steps fix the matrix: the share of state 0 goes from s to 0.34 + 0.4 s.
  const double share = 0.34 + 0.4 * (0.34 + 0.4 * 0.62);
  CHECK(near(verdict.error, 45 * std::log(0.45 / share) + 55 * std::log(0.55 / (1 - share)), 1e-4));
}

TEST_CASE("held-out waves do not reach a fit that the rest leave open") {
  // Memory 2 has more parameters than these waves have cells, so any trace of them would show.
  Study study = mixture(2);
  study.panels.clear();
  Study changed = study;
  changed.waves[4].counts = {1, 500};
  changed.waves[5].counts = {300, 2};
  for (const Fold& fold : {Fold{{4, 5}}, forecast_fold(4, 9)}) {
    const Verdict before = run_fold(study, {2}, fold), after = run_fold(changed, {2}, fold);
    CHECK(before.parameters == after.parameters);
    CHECK(before.error != after.error);
  }
}

TEST_CASE("held-out people and later observations do not reach the fit") {
  const Study study = weighted_mixture();
  for (const Fold& fold : {Fold{{}, 0, 2, 3}, forecast_fold(5, 7)}) {
    Weights training, held_out;
    split(Problem(study, {}), fold, training, held_out);
    Study changed = study;
    Panel& panel = changed.panels[0];
    for (int person = 0; person < 60; ++person) {
      for (auto i = panel.offsets[person]; i < panel.offsets[person + 1]; ++i) {
        if (fold.is_forecast() ? panel.times[i] > 5 : held_out.people[0][person] > 0) {
          panel.states[i] = 0;
        }
      }
    }
    const Verdict before = run_fold(study, penalised(0), fold);
    const Verdict after = run_fold(changed, penalised(0), fold);
    // The circuits differ, and so does their rounding.
    CHECK(near(before.parameters, after.parameters, 1e-6));
    CHECK(before.error != after.error);
  }
}

TEST_CASE("held-out data of probability zero are counted, and scored at the floor") {
  // Nobody has been seen in state 1, so the fit starts nobody there.
  const Study study{2, {{0, {50, 0}}, {1, {50, 0}}, {0, {7, 3}}}};
  const Verdict floored = run_fold(study, {}, {{2}}, 1e-9);
  CHECK(floored.impossible == 3);
  CHECK(near(floored.error, 7 * std::log(0.7) + 3 * std::log(0.3 / 1e-9), 1e-7));
  CHECK(floored.parameters.back() == 0);
  CHECK(run_fold(study, {}, {{2}}, 0).error == HUGE_VAL);
}

TEST_CASE("the floor does not lift a move that the mask forbids") {
  const Study study{2, {}, {{{0, 2, 5}, {0, 1, 0, 1, 2}, {0, 0, 0, 1, 0}}}};
  const Verdict verdict =
      run_fold(study, {0, {true, true, false, true}}, forecast_fold(1, 2), 1e-9);
  CHECK(verdict.impossible == 1);
  CHECK(verdict.error == HUGE_VAL);
}

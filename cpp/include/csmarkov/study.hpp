// The data of a fit, coded as integers. Times count steps from 0; states run from 0.
#pragma once

#include <cstdint>
#include <vector>

namespace csmarkov {

/// A population that starts from one distribution and moves through a schedule of matrices.
struct Chain {
  /// The time at which its initial distribution holds.
  int start = 0;
  /// Which of the model's initial distributions it starts from.
  int initial = 0;
  /// The matrix of each step from `start`. The last entry continues; empty means matrix 0.
  std::vector<int> schedule = {};
};

/// One chain's share of the people in a wave.
struct WavePart {
  int chain = 0;
  double share = 1;
};

/// The number of people in each state at one time.
struct Wave {
  int time = 0;
  /// By state; and then, if the study has any, by set.
  std::vector<double> counts = {};
  /// The chains sampled. Their shares sum to one.
  std::vector<WavePart> parts = {WavePart{}};
  /// In an anonymised cohort, the index of the wave before, from whose observed shares this one
  /// is predicted (memory 0 only). Otherwise -1.
  int previous = -1;
};

/// People followed over time. Person i has the observations from offsets[i] up to offsets[i + 1],
/// in order of time; a missed wave is an absent observation.
struct Panel {
  std::vector<std::int64_t> offsets = {0};
  std::vector<int> times = {};
  /// The code of a study's first set follows that of its last state.
  std::vector<int> states = {};
  /// One a person; empty means 1.
  std::vector<double> weights = {};
  /// One a person; empty means chain 0.
  std::vector<int> chains = {};
  /// One an observation: whether it is free of misclassification. Empty means that none is.
  std::vector<bool> exact = {};
};

/// Rows of covariates. A row has `dense` values, those of the first columns, and then `indexed`
/// values, each of a later column that `columns` names.
struct Features {
  int dense = 0, indexed = 0;
  std::vector<double> values = {};
  std::vector<int> columns = {};

  int width() const { return dense + indexed; }
};

/// Who dies in each cell's step, before the survivors move. Empty means nobody. A chain is then a
/// cohort whose deaths match the hazard, and waves and panels see its survivors.
struct Deaths {
  /// By cell: the life table's death rate, times the length of the step.
  std::vector<double> hazards = {};
  /// Cells x states: relative risks; and if any is uncertain, the standard deviation of its log.
  std::vector<double> risks = {}, spreads = {};
};

/// The covariates and deaths of a model's steps. If there are any cells, schedules name them in
/// place of matrices.
struct Cells {
  /// By cell: the matrix that it bends, and by which covariates.
  std::vector<int> matrices = {};
  Features steps = {};
  /// By chain: the covariates that bend its initial distribution.
  Features starts = {};
  Deaths deaths = {};
};

/// Any mixture of waves and panels. Their log-likelihoods add.
struct Study {
  int states = 0;
  std::vector<Wave> waves = {};
  std::vector<Panel> panels = {};
  std::vector<Chain> chains = {Chain{}};
  Cells cells = {};
  /// The states of each label that stands for several.
  std::vector<std::vector<int>> sets = {};

  int labels() const { return states + static_cast<int>(sets.size()); }
};

}  // namespace csmarkov

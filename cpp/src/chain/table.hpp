// What is asked of a model, as data. A row of a table is a weighted sum of terms, and a term reads
// one chain at one time. Weights that sum to one make a mixture, and signed ones a contrast.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "csmarkov/chain.hpp"

namespace csmarkov::detail {

/// What a term reads, and so what the columns are.
enum class Reading {
  kStates,     ///< The distribution over paths of `length` states that begin then.
  kHistories,  ///< The distribution over histories.
  kMatrix,     ///< The matrix of the step that begins then.
  kLongRun,    ///< The limit of the running mean of the states' shares, whatever the time.
  /// With deaths, four runs of a column a state: the people, as a share of those whom the cohort
  /// would have without a scenario; their deaths in the step; the steps that they live in it; and
  /// a person's chance of dying in it.
  kLives,
  /// Histories x states: the steps to be lived in each. After the schedule ends nobody moves.
  kLifetime,
  /// States x states: the misclassification, whatever the chain. Only for derivatives.
  kErrors,
};

struct Term {
  int row = 0, chain = 0, time = 0;
  double weight = 1;
  /// It repeats in so many consecutive rows, a step later in each.
  int count = 1;
};

/// A coefficient in a user's terms: a weighted sum of parameters, plus the log of the ratio of two
/// probabilities if `above` is one.
struct Contrast {
  std::vector<std::pair<int, double>> parts = {};
  int above = -1, below = -1;
};

struct Table {
  Reading reading = Reading::kStates;
  int rows = 1;
  std::vector<Chain> chains = {Chain{}};
  std::vector<Term> terms = {Term{}};
  int length = 1;
  /// The chains' covariates, for the derivatives of a bent model's table; and any deaths, by the
  /// numbers in their schedules. Shares are then those of the survivors.
  Cells cells = {};
  /// If there are any, they are the table's cells, in place of readings.
  std::vector<Contrast> contrasts = {};
  /// For derivatives: whether kStates reads what a survey would see, with the model's errors.
  bool seen = false;
};

/// The sizes of a model.
struct Shape {
  int states = 0, memory = 0, matrices = 1, initials = 1;
};

/// One value of a model's parameters, borrowed: its matrices and initial distributions, end to end.
struct Draw {
  const double *matrices, *initials;
  /// Any deviates of the risks of death; and in a scenario the matrices without it, whose cohorts
  /// set the baseline hazard.
  const double *deviates = nullptr, *unchanged = nullptr;
};

/// Throws InputError if a chain names a matrix or a distribution that the model lacks.
void check_chains(const Shape& shape, const std::vector<Chain>& chains);

/// states^length. Throws InputError past kMaxPaths.
int count_paths(int states, int length);

/// The table's number of columns. Throws InputError unless it suits the model.
int count_columns(const Shape& shape, const Table& table);

/// Draws x rows x columns.
std::vector<double> read_table(const Shape& shape, const std::vector<Draw>& draws,
                               const Table& table, const ChainOptions& options = {});

struct Simulation {
  /// People x waves, and each person's chain.
  std::vector<int> states, chains;
};

/// People who each follow one of `chains` from its start, chosen in proportion to `shares`.
Simulation simulate_mixture(const Shape& shape, const Draw& draw, const std::vector<Chain>& chains,
                            const std::vector<double>& shares, std::int64_t people, int waves,
                            std::uint64_t seed, const ChainOptions& options = {});

}  // namespace csmarkov::detail

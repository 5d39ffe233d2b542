// What a process implies: forecasts, its long run, and how long things take.
//
// Tables are row-major; S counts histories and N states, as in process.hpp. Every function throws
// InputError on bad input, and before it allocates a result of more than kMaxResultEntries.
// Each follows the process's schedule, if it has one, from step 0.
#pragma once

#include <cstdint>
#include <vector>

#include "csmarkov/estimator.hpp"
#include "csmarkov/process.hpp"

namespace csmarkov {

inline constexpr std::int64_t kMaxResultEntries = 100'000'000;
/// Paths in one table of joint probabilities, states^length.
inline constexpr int kMaxPaths = 1'000'000;

struct ChainOptions {
  /// For batches. 0 takes OpenMP's default. The result does not depend on it.
  int threads = 0;
  /// Lets the caller stop a long calculation.
  ProgressCallback progress = {};
};

/// (steps + 1) x N: the distribution over states at steps 0 to `steps`.
std::vector<double> forecast(const Process& process, int steps, const ChainOptions& options = {});

/// (steps + 1) x N^length: the probability of each path of `length` consecutive states that
/// begins at that step. Paths are numbered in base N, with the first state as the leading digit.
std::vector<double> joint(const Process& process, int length, int steps,
                          const ChainOptions& options = {});

/// N: the limit of the forecast's running mean. It exists for every chain, reducible and periodic
/// ones too, and depends on `initial` if the chain has several closed classes.
std::vector<double> steady_state(const Process& process, const ChainOptions& options = {});

/// The same for a batch of processes with equal states, memory and schedule, such as bootstrap
/// replicates. The results follow one another.
std::vector<double> forecast(const std::vector<Process>& batch, int steps,
                             const ChainOptions& options = {});
std::vector<double> joint(const std::vector<Process>& batch, int length, int steps,
                          const ChainOptions& options = {});
std::vector<double> steady_state(const std::vector<Process>& batch,
                                 const ChainOptions& options = {});

/// Forecasts under `schedule`, in place of the processes' own. An empty one means matrix 0.
std::vector<double> scheduled_forecast(const std::vector<Process>& batch,
                                       const std::vector<int>& schedule, int steps,
                                       const ChainOptions& options = {});

/// S: the distribution over histories at a step.
std::vector<double> history_distribution(const Process& process, int step,
                                         const ChainOptions& options = {});

/// S x N: the distribution of the state `steps` steps after each history.
std::vector<double> n_step(const Process& process, int steps, const ChainOptions& options = {});

/// S x N: from each history, the expected number of steps 0 to `steps` - 1 spent in each state.
std::vector<double> expected_time(const Process& process, int steps,
                                  const ChainOptions& options = {});

/// S x N: the same without a horizon. Infinite for a state that may recur for ever.
std::vector<double> expected_total_time(const Process& process, const ChainOptions& options = {});

/// S: from each history, the mean number of steps until the state is one of `targets`. Zero if it
/// already is; infinite unless arrival is certain.
std::vector<double> mean_first_passage(const Process& process, const std::vector<int>& targets,
                                       const ChainOptions& options = {});

/// (steps + 1) x S: the probability that the first such step is 0, 1, ..., `steps`.
std::vector<double> first_passage(const Process& process, const std::vector<int>& targets,
                                  int steps, const ChainOptions& options = {});

/// S x S: the first step from history to history, for hosts that know only memoryless chains.
std::vector<double> expanded_matrix(const Process& process);

/// people x waves: each person's state at steps 0 to `waves` - 1. Each person has a random stream
/// of their own, so more people or more waves extend a simulation and change none of it.
std::vector<int> simulate(const Process& process, std::int64_t people, int waves,
                          std::uint64_t seed, const ChainOptions& options = {});

}  // namespace csmarkov

// Distributions carried forwards from `initial`.
#include <algorithm>
#include <numeric>

#include "chain/checks.hpp"
#include "chain/reduction.hpp"
#include "csmarkov/chain.hpp"
#include "support/parallel.hpp"

namespace csmarkov {
namespace {

using detail::Monitor;

/// A distribution over histories that moves a step at a time, at a cost of S * N.
class Population {
 public:
  Population(const Process& process, Monitor& monitor)
      : process_(process), monitor_(monitor), now_(process.initial), next_(now_.size()) {}

  const std::vector<double>& shares() const { return now_; }

  void step(std::size_t matrix = 0) {
    if (++steps_ % 16 == 0) monitor_.check();
    const std::size_t states = process_.states, histories = now_.size();
    const double* row = &process_.transition[matrix * histories * states];
    std::fill(next_.begin(), next_.end(), 0);
    std::size_t shifted = 0;
    for (const double share : now_) {
      for (std::size_t next = 0; next < states; ++next) next_[shifted + next] += share * row[next];
      row += states;
      shifted = shifted + states == histories ? 0 : shifted + states;
    }
    // Rounding in the rows' sums would otherwise compound over a long horizon.
    const double total = std::accumulate(next_.begin(), next_.end(), 0.0);
    for (std::size_t history = 0; history < histories; ++history) {
      now_[history] = next_[history] / total;
    }
  }

 private:
  const Process& process_;
  Monitor& monitor_;
  std::vector<double> now_, next_;
  int steps_ = 0;
};

/// Sums over the leading digits: adds values[i] to sums[i % count].
void fold(const std::vector<double>& values, std::size_t count, double* sums) {
  for (std::size_t first = 0; first < values.size(); first += count) {
    for (std::size_t index = 0; index < count; ++index) sums[index] += values[first + index];
  }
}

/// Each path that extends one of `paths` by a state. A path is at least a history long.
void extend(const Process& process, const std::vector<double>& paths, std::vector<double>& longer) {
  const std::size_t states = process.states, histories = process.initial.size();
  longer.resize(paths.size() * states);
  for (std::size_t path = 0; path < paths.size(); ++path) {
    const double* row = &process.transition[path % histories * states];
    for (std::size_t next = 0; next < states; ++next) {
      longer[path * states + next] = paths[path] * row[next];
    }
  }
}

std::size_t count_paths(int states, int length) {
  if (length < 1) {
    throw InputError("length is " + std::to_string(length) + "; a path has at least one state");
  }
  std::size_t paths = 1;
  for (int position = 0; position < length; ++position) {
    paths *= states;
    if (paths > kMaxPaths) {
      throw InputError("length " + std::to_string(length) + " with " + std::to_string(states) +
                       " states gives more than " + std::to_string(kMaxPaths) +
                       " paths, the limit; ask for shorter paths");
    }
  }
  return paths;
}

/// Processes of one shape, each of which fills its own part of a result.
class Batch {
 public:
  Batch(const Process* processes, std::size_t count, bool scheduled = false)
      : processes_(processes), count_(count) {
    if (count == 0) throw InputError("the batch is empty; it needs at least one process");
    const Process& first = processes[0];
    const std::size_t entries = count_histories(first.states, first.memory) * first.states;
    if (scheduled) matrices_ = std::max<std::size_t>(1, first.transition.size() / entries);
    for (std::size_t index = 0; index < count; ++index) {
      try {
        if (processes[index].states != first.states || processes[index].memory != first.memory) {
          throw InputError("its states or memory differ from those of process 0");
        }
        validate(processes[index], matrices_);
      } catch (const InputError& error) {
        if (count == 1) throw;
        throw InputError("process " + std::to_string(index) + ": " + error.what());
      }
    }
  }

  std::vector<double> forecast(const std::vector<int>& schedule, int steps,
                               const ChainOptions& options) const {
    detail::check_steps(steps);
    for (const int matrix : schedule) {
      if (matrix < 0 || static_cast<std::size_t>(matrix) >= matrices_) {
        throw InputError("the schedule names matrix " + std::to_string(matrix) +
                         "; it must be from 0 to " + std::to_string(matrices_ - 1));
      }
    }
    const std::size_t states = processes_->states;
    return map(steps + 1, states, options, [&](const Process& process, double* row, Monitor& run) {
      Population population(process, run);
      fold(population.shares(), states, row);
      for (std::size_t step = 0; step < static_cast<std::size_t>(steps); ++step) {
        population.step(schedule.empty() ? 0 : schedule[std::min(step, schedule.size() - 1)]);
        fold(population.shares(), states, row += states);
      }
    });
  }

  // The path that begins at step t ends at t + length - 1. Its first `known` states are the latest
  // ones of the history at step t + known - 1, and the matrix gives the rest.
  std::vector<double> joint(int length, int steps, const ChainOptions& options) const {
    detail::check_steps(steps);
    const std::size_t paths = count_paths(processes_->states, length);
    const int known = std::min(length, processes_->memory + 1);
    return map(steps + 1, paths, options, [&](const Process& process, double* row, Monitor& run) {
      Population population(process, run);
      for (int step = 1; step < known; ++step) population.step();
      std::vector<double> shares, longer;
      for (int step = 0; step <= steps; ++step, row += paths) {
        shares = population.shares();
        for (int position = known; position < length; ++position) {
          extend(process, shares, longer);
          shares.swap(longer);
        }
        fold(shares, paths, row);
        population.step();
      }
    });
  }

  std::vector<double> steady_state(const ChainOptions& options) const {
    const std::size_t states = processes_->states;
    return map(1, states, options, [&](const Process& process, double* row, Monitor& run) {
      fold(detail::Reduction(process, {}, run).long_run(process.initial), states, row);
    });
  }

 private:
  template <class Fill>
  std::vector<double> map(double rows, double columns, const ChainOptions& options,
                          Fill fill) const {
    std::vector<double> result(
        detail::result_size(count_ * rows, columns, "ask for fewer times or shorter paths"));
    const std::size_t size = result.size() / count_;
    Monitor monitor(options.progress, count_);
    detail::parallel_for(static_cast<int>(count_), detail::usable_threads(options.threads), monitor,
                         [&](int index, int) {
                           fill(processes_[index], &result[index * size], monitor);
                           monitor.advance();
                         });
    return result;
  }

  const Process* processes_;
  std::size_t count_, matrices_ = 1;
};

}  // namespace

std::vector<double> forecast(const Process& process, int steps, const ChainOptions& options) {
  return Batch(&process, 1).forecast({}, steps, options);
}

std::vector<double> joint(const Process& process, int length, int steps,
                          const ChainOptions& options) {
  return Batch(&process, 1).joint(length, steps, options);
}

std::vector<double> steady_state(const Process& process, const ChainOptions& options) {
  return Batch(&process, 1).steady_state(options);
}

std::vector<double> forecast(const std::vector<Process>& batch, int steps,
                             const ChainOptions& options) {
  return Batch(batch.data(), batch.size()).forecast({}, steps, options);
}

std::vector<double> joint(const std::vector<Process>& batch, int length, int steps,
                          const ChainOptions& options) {
  return Batch(batch.data(), batch.size()).joint(length, steps, options);
}

std::vector<double> steady_state(const std::vector<Process>& batch, const ChainOptions& options) {
  return Batch(batch.data(), batch.size()).steady_state(options);
}

std::vector<double> scheduled_forecast(const std::vector<Process>& batch,
                                       const std::vector<int>& schedule, int steps,
                                       const ChainOptions& options) {
  return Batch(batch.data(), batch.size(), true).forecast(schedule, steps, options);
}

std::vector<double> history_distribution(const Process& process, int step,
                                         const ChainOptions& options) {
  validate(process);
  detail::check_steps(step);
  Monitor monitor(options.progress);
  Population population(process, monitor);
  for (int done = 0; done < step; ++done) population.step();
  return population.shares();
}

}  // namespace csmarkov

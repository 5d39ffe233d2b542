// Expectations from each starting history, carried backwards.
#include <algorithm>

#include "chain/checks.hpp"
#include "chain/reduction.hpp"
#include "csmarkov/chain.hpp"

namespace csmarkov {
namespace {

using detail::Monitor;

/// earlier[h] = the sum over k of P[h, k] * later[h followed by k], for S x `columns` tables.
void step_back(const Process& process, std::size_t columns, const double* later, double* earlier) {
  const std::size_t states = process.states, histories = process.initial.size();
  std::fill_n(earlier, histories * columns, 0);
  for (std::size_t history = 0; history < histories; ++history, earlier += columns) {
    const double* successor = later + history * states % histories * columns;
    for (std::size_t next = 0; next < states; ++next, successor += columns) {
      const double probability = process.transition[history * states + next];
      for (std::size_t column = 0; column < columns; ++column) {
        earlier[column] += probability * successor[column];
      }
    }
  }
}

/// The n-step matrix for `steps`. Those for 0 to `steps` - 1 are shown to `visit` on the way.
template <class Visit>
std::vector<double> power(const Process& process, int steps, const ChainOptions& options,
                          Visit visit) {
  const int states = process.states, histories = validate(process);
  detail::check_steps(steps);
  std::vector<double> matrix(histories * states), next(matrix.size());
  for (int history = 0; history < histories; ++history) {
    matrix[history * states + history % states] = 1;
  }
  Monitor monitor(options.progress, steps);
  for (int step = 0; step < steps; ++step, monitor.advance()) {
    monitor.check();
    visit(matrix);
    step_back(process, states, matrix.data(), next.data());
    matrix.swap(next);
  }
  return matrix;
}

std::vector<bool> flag_targets(int states, const std::vector<int>& targets) {
  if (targets.empty()) throw InputError("there is no target state; at least one is needed");
  std::vector<bool> flags(states);
  for (const int target : targets) {
    if (target < 0 || target >= states) {
      throw InputError("a target is " + std::to_string(target) + "; it must be from 0 to " +
                       std::to_string(states - 1));
    }
    flags[target] = true;
  }
  return flags;
}

}  // namespace

std::vector<double> n_step(const Process& process, int steps, const ChainOptions& options) {
  return power(process, steps, options, [](const std::vector<double>&) {});
}

std::vector<double> expected_time(const Process& process, int steps, const ChainOptions& options) {
  std::vector<double> time(process.transition.size());
  power(process, steps, options, [&](const std::vector<double>& matrix) {
    for (std::size_t entry = 0; entry < time.size(); ++entry) time[entry] += matrix[entry];
  });
  return time;
}

std::vector<double> expected_total_time(const Process& process, const ChainOptions& options) {
  const int states = process.states, histories = validate(process);
  Monitor monitor(options.progress);
  const detail::Reduction reduction(process, {}, monitor);
  std::vector<double> time(histories * states);
  for (int state = 0; state < states; ++state) {
    monitor.check();
    const std::vector<double> column = reduction.time_in(flag_targets(states, {state}));
    for (int history = 0; history < histories; ++history) {
      time[history * states + state] = column[history];
    }
  }
  return time;
}

std::vector<double> mean_first_passage(const Process& process, const std::vector<int>& targets,
                                       const ChainOptions& options) {
  validate(process);
  const std::vector<bool> arrived = flag_targets(process.states, targets);
  std::vector<bool> waiting = arrived;
  waiting.flip();
  Monitor monitor(options.progress);
  return detail::Reduction(process, arrived, monitor).time_in(waiting);
}

std::vector<double> first_passage(const Process& process, const std::vector<int>& targets,
                                  int steps, const ChainOptions& options) {
  const int histories = validate(process);
  const std::vector<bool> arrived = flag_targets(process.states, targets);
  detail::check_steps(steps);
  std::vector<double> chances(detail::result_size(steps + 1, histories, "ask for fewer steps"));
  Monitor monitor(options.progress, steps);
  double* row = chances.data();
  for (int step = 0; step <= steps; ++step, row += histories, monitor.advance()) {
    monitor.check();
    if (step > 0) step_back(process, 1, row - histories, row);
    for (int history = 0; history < histories; ++history) {
      if (arrived[history % process.states]) row[history] = step == 0;
    }
  }
  return chances;
}

std::vector<double> expanded_matrix(const Process& process) {
  const std::size_t states = process.states, histories = validate(process);
  std::vector<double> matrix(
      detail::result_size(histories, histories, "step through the histories with a sampler"));
  for (std::size_t entry = 0; entry < histories * states; ++entry) {
    matrix[entry / states * histories + entry % histories] = process.transition[entry];
  }
  return matrix;
}

}  // namespace csmarkov

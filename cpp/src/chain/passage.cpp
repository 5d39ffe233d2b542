// Expectations from each starting history, carried backwards: first under the schedule's last
// matrix, which goes on for ever, and then through the steps before it.
#include <algorithm>

#include "chain/checks.hpp"
#include "chain/course.hpp"
#include "chain/reduction.hpp"
#include "csmarkov/chain.hpp"

namespace csmarkov {
namespace {

using detail::Course;
using detail::Monitor;

Course checked_course(const Process& process) {
  validate(process);
  return Course(process);
}

/// Takes an S x columns table at step `from` back to step `to`. After each step, adjust(table).
template <class Adjust>
void carry_back(const Course& course, int from, int to, Monitor& monitor,
                std::vector<double>& table, Adjust adjust) {
  std::vector<double> earlier(table.size());
  for (int step = from - 1; step >= to; --step, monitor.advance()) {
    monitor.check();
    course.step_back(step, table.size() / course.histories, table.data(), earlier.data());
    table.swap(earlier);
    adjust(table);
  }
}

/// Adds one to each history's own state, in an S x N table.
auto count_visit(const Course& course) {
  return [&course](std::vector<double>& table) {
    const std::size_t states = course.states;
    for (std::size_t block = 0; block < table.size(); block += states * states) {
      for (std::size_t state = 0; state < states; ++state) ++table[block + state * (states + 1)];
    }
  };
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
  const Course course = checked_course(process);
  detail::check_steps(steps);
  Monitor monitor(options.progress, steps);
  std::vector<double> matrix(course.histories * course.states);
  count_visit(course)(matrix);
  carry_back(course, steps, 0, monitor, matrix, [](const std::vector<double>&) {});
  return matrix;
}

std::vector<double> expected_time(const Process& process, int steps, const ChainOptions& options) {
  const Course course = checked_course(process);
  detail::check_steps(steps);
  Monitor monitor(options.progress, steps);
  std::vector<double> time(course.histories * course.states);
  carry_back(course, steps, 0, monitor, time, count_visit(course));
  return time;
}

std::vector<double> expected_total_time(const Process& process, const ChainOptions& options) {
  const Course course = checked_course(process);
  Monitor monitor(options.progress);
  const detail::Reduction reduction(course.frozen(course.settled()), {}, monitor);
  std::vector<double> time(course.histories * course.states);
  for (int state = 0; state < process.states; ++state) {
    monitor.check();
    const std::vector<double> column = reduction.time_in(flag_targets(process.states, {state}));
    for (std::size_t history = 0; history < course.histories; ++history) {
      time[history * course.states + state] = column[history];
    }
  }
  carry_back(course, course.settled(), 0, monitor, time, count_visit(course));
  return time;
}

std::vector<double> mean_first_passage(const Process& process, const std::vector<int>& targets,
                                       const ChainOptions& options) {
  const Course course = checked_course(process);
  const std::vector<bool> arrived = flag_targets(process.states, targets);
  std::vector<bool> waiting = arrived;
  waiting.flip();
  Monitor monitor(options.progress);
  std::vector<double> means =
      detail::Reduction(course.frozen(course.settled()), arrived, monitor).time_in(waiting);
  carry_back(course, course.settled(), 0, monitor, means, [&](std::vector<double>& table) {
    for (std::size_t history = 0; history < course.histories; ++history) {
      table[history] = arrived[history % course.states] ? 0 : table[history] + 1;
    }
  });
  return means;
}

std::vector<double> first_passage(const Process& process, const std::vector<int>& targets,
                                  int steps, const ChainOptions& options) {
  const Course course = checked_course(process);
  const std::vector<bool> arrived = flag_targets(process.states, targets);
  detail::check_steps(steps);
  const std::size_t histories = course.histories;
  std::vector<double> chances(detail::result_size(steps + 1, histories, "ask for fewer steps"));
  for (std::size_t history = 0; history < histories; ++history) {
    chances[history] = arrived[history % course.states];
  }
  Monitor monitor(options.progress, steps);
  // Arriving after `wait` steps from `step` is arriving after one fewer from the step after.
  const auto fill_row = [&](int step, int wait) {
    monitor.check();
    double* row = &chances[wait * histories];
    course.step_back(step, 1, row - histories, row);
    for (std::size_t history = 0; history < histories; ++history) {
      if (arrived[history % course.states]) row[history] = 0;
    }
  };
  const int settled = std::min(course.settled(), steps);
  for (int wait = 1; wait <= steps - settled; ++wait, monitor.advance()) fill_row(settled, wait);
  for (int step = settled - 1; step >= 0; --step, monitor.advance()) {
    for (int wait = steps - step; wait > 0; --wait) fill_row(step, wait);
  }
  return chances;
}

std::vector<double> expanded_matrix(const Process& process) {
  const Course course = checked_course(process);
  const std::size_t states = course.states, histories = course.histories;
  std::vector<double> matrix(
      detail::result_size(histories, histories, "step through the histories with a sampler"));
  for (std::size_t entry = 0; entry < histories * states; ++entry) {
    matrix[entry / states * histories + entry % histories] = course.matrix(0)[entry];
  }
  return matrix;
}

}  // namespace csmarkov

// The public forecasts, each as a table of one chain.
#include "chain/checks.hpp"
#include "chain/course.hpp"
#include "csmarkov/chain.hpp"

namespace csmarkov {
namespace {

using detail::Reading;

/// Processes of one shape and schedule.
class Batch {
 public:
  Batch(const Process* processes, std::size_t count, const std::vector<int>* schedule = nullptr) {
    if (count == 0) throw InputError("the batch is empty; it needs at least one process");
    const Process& first = processes[0];
    const std::size_t entries = count_histories(first.states, first.memory) * first.states;
    const bool scheduled = schedule || !first.schedule.empty();
    const std::size_t matrices =
        scheduled ? std::max<std::size_t>(1, first.transition.size() / entries) : 1;
    chain_.schedule = schedule ? *schedule : first.schedule;
    for (std::size_t index = 0; index < count; ++index) {
      const Process& process = processes[index];
      try {
        if (process.states != first.states || process.memory != first.memory) {
          throw InputError("its states or memory differ from those of process 0");
        }
        if (process.schedule != first.schedule) {
          throw InputError("its schedule differs from that of process 0");
        }
        detail::check_length("transition", process.transition.size(), matrices * entries);
        shape_ = detail::shape_of(process, matrices);
      } catch (const InputError& error) {
        if (count == 1) throw;
        throw InputError("process " + std::to_string(index) + ": " + error.what());
      }
      draws_.push_back({process.transition.data(), process.initial.data()});
    }
  }

  /// A row for each step from `first` to `last`.
  std::vector<double> read(Reading reading, int first, int last, const ChainOptions& options,
                           int length = 1) const {
    detail::check_steps(last);
    const int rows = last - first + 1;
    const detail::Table table{reading, rows, {chain_}, {{0, 0, first, 1, rows}}, length};
    return detail::read_table(shape_, draws_, table, options);
  }

 private:
  detail::Shape shape_;
  Chain chain_;
  std::vector<detail::Draw> draws_;
};

}  // namespace

std::vector<double> forecast(const Process& process, int steps, const ChainOptions& options) {
  return joint(process, 1, steps, options);
}

std::vector<double> joint(const Process& process, int length, int steps,
                          const ChainOptions& options) {
  return Batch(&process, 1).read(Reading::kStates, 0, steps, options, length);
}

std::vector<double> steady_state(const Process& process, const ChainOptions& options) {
  return Batch(&process, 1).read(Reading::kLongRun, 0, 0, options);
}

std::vector<double> forecast(const std::vector<Process>& batch, int steps,
                             const ChainOptions& options) {
  return joint(batch, 1, steps, options);
}

std::vector<double> joint(const std::vector<Process>& batch, int length, int steps,
                          const ChainOptions& options) {
  return Batch(batch.data(), batch.size()).read(Reading::kStates, 0, steps, options, length);
}

std::vector<double> steady_state(const std::vector<Process>& batch, const ChainOptions& options) {
  return Batch(batch.data(), batch.size()).read(Reading::kLongRun, 0, 0, options);
}

std::vector<double> scheduled_forecast(const std::vector<Process>& batch,
                                       const std::vector<int>& schedule, int steps,
                                       const ChainOptions& options) {
  return Batch(batch.data(), batch.size(), &schedule).read(Reading::kStates, 0, steps, options);
}

std::vector<double> history_distribution(const Process& process, int step,
                                         const ChainOptions& options) {
  return Batch(&process, 1).read(Reading::kHistories, step, step, options);
}

}  // namespace csmarkov

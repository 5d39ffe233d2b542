#include "csmarkov/chain.hpp"

#include <memory>

#include "interruptible.hpp"
#include "process.hpp"

namespace csmarkov::bindings {
namespace {

/// Runs work(options) without the GIL, answers Ctrl-C, and hands the result over without a copy.
template <class Work>
auto run(std::vector<py::ssize_t> shape, int threads, Work work) {
  auto result = run_with_callback(py::none(), [&](const ProgressCallback& report) {
    const ChainOptions options{threads, report};
    return work(options);
  });
  using Values = decltype(result);
  auto values = std::make_unique<Values>(std::move(result));
  py::capsule owner(values.get(), [](void* held) { delete static_cast<Values*>(held); });
  const Values& owned = *values.release();
  shape.push_back(owned.size());
  for (std::size_t axis = 0; axis + 1 < shape.size(); ++axis) shape.back() /= shape[axis];
  return Array<typename Values::value_type>(shape, owned.data(), owner);
}

py::ssize_t histories(const Process& process) { return process.initial.size(); }

void bind_batches(py::module_& module) {
  using Values = const Array<double>&;
  using namespace py::literals;
  module.def(
      "forecast",
      [](int states, int memory, Values initial, Values transition, int steps,
         const std::vector<int>& schedule, int threads) {
        const auto batch = to_processes(states, memory, initial, transition);
        return run({initial.shape(0), py::ssize_t{steps} + 1}, threads, [&](auto& options) {
          return scheduled_forecast(batch, schedule, steps, options);
        });
      },
      "states"_a, "memory"_a, "initial"_a, "transition"_a, "steps"_a, "schedule"_a = py::tuple(),
      "threads"_a = 0);
  module.def(
      "joint",
      [](int states, int memory, Values initial, Values transition, int length, int steps,
         int threads) {
        const auto batch = to_processes(states, memory, initial, transition);
        return run({initial.shape(0), py::ssize_t{steps} + 1}, threads,
                   [&](auto& options) { return joint(batch, length, steps, options); });
      },
      "states"_a, "memory"_a, "initial"_a, "transition"_a, "length"_a, "steps"_a, "threads"_a = 0);
  module.def(
      "steady_state",
      [](int states, int memory, Values initial, Values transition, int threads) {
        const auto batch = to_processes(states, memory, initial, transition);
        return run({initial.shape(0)}, threads,
                   [&](auto& options) { return steady_state(batch, options); });
      },
      "states"_a, "memory"_a, "initial"_a, "transition"_a, "threads"_a = 0);
}

}  // namespace

void bind_chain(py::module_& module) {
  bind_batches(module);
  module.attr("MAX_STEPS") = kMaxSteps;
  py::class_<Process>(module, "Process", py::module_local())
      .def(py::init(
          [](int states, int memory, const Array<double>& initial, const Array<double>& matrix) {
            return Process{states, memory, to_vector(initial), to_vector(matrix)};
          }))
      .def("history_distribution",
           [](const Process& self, int step) {
             return run({}, 1,
                        [&](auto& options) { return history_distribution(self, step, options); });
           })
      .def("n_step",
           [](const Process& self, int steps) {
             return run({histories(self)}, 1,
                        [&](auto& options) { return n_step(self, steps, options); });
           })
      .def("expected_time",
           [](const Process& self, std::optional<int> steps) {
             return run({histories(self)}, 1, [&](auto& options) {
               return steps ? expected_time(self, *steps, options)
                            : expected_total_time(self, options);
             });
           })
      .def("mean_first_passage",
           [](const Process& self, const std::vector<int>& targets) {
             return run({}, 1,
                        [&](auto& options) { return mean_first_passage(self, targets, options); });
           })
      .def("first_passage",
           [](const Process& self, const std::vector<int>& targets, int steps) {
             return run({py::ssize_t{steps} + 1}, 1, [&](auto& options) {
               return first_passage(self, targets, steps, options);
             });
           })
      .def("expanded_matrix",
           [](const Process& self) {
             return run({histories(self)}, 1, [&](auto&) { return expanded_matrix(self); });
           })
      .def("simulate", [](const Process& self, std::int64_t people, int waves, std::uint64_t seed) {
        return run({people}, 0,
                   [&](auto& options) { return simulate(self, people, waves, seed, options); });
      });
}

}  // namespace csmarkov::bindings

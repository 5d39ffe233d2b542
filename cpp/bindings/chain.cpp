#include "csmarkov/chain.hpp"

#include <memory>

#include "chain/steer.hpp"
#include "coded.hpp"
#include "interruptible.hpp"

namespace csmarkov::bindings {
namespace {

using namespace detail;

/// Hands the values over without a copy. The last axis is what `shape` leaves.
template <class T>
Array<T> hand_over(std::vector<T> result, std::vector<py::ssize_t> shape) {
  auto values = std::make_unique<std::vector<T>>(std::move(result));
  py::capsule owner(values.get(), [](void* held) { delete static_cast<std::vector<T>*>(held); });
  const std::vector<T>& owned = *values.release();
  py::ssize_t last = owned.size();
  for (const py::ssize_t axis : shape) last /= std::max<py::ssize_t>(axis, 1);
  shape.push_back(last);
  return Array<T>(shape, owned.data(), owner);
}

/// Runs work(options) without the GIL, and answers Ctrl-C.
template <class Work>
auto run(Work work) {
  return run_with_callback(py::none(), [&](const ProgressCallback& report) {
    const ChainOptions options{0, report};
    return work(options);
  });
}

template <class Work>
auto run(std::vector<py::ssize_t> shape, Work work) {
  return hand_over(run(work), std::move(shape));
}

py::ssize_t histories(const Process& process) { return process.initial.size(); }

Shape read_shape(int states, const py::handle& model) {
  return {states, model.attr("memory").cast<int>(), model.attr("matrices").cast<int>(),
          model.attr("initials").cast<int>()};
}

std::vector<Draw> read_draws(const Shape& shape, const Array<double>& parameters) {
  const py::ssize_t histories = count_histories(shape.states, shape.memory);
  const py::ssize_t entries = histories * shape.matrices * shape.states;
  if (std::min(shape.matrices, shape.initials) < 1 || parameters.ndim() != 2 ||
      parameters.shape(1) != entries + histories * shape.initials) {
    throw InputError("each draw needs every matrix, and then every initial distribution");
  }
  std::vector<Draw> draws;
  for (py::ssize_t draw = 0; draw < parameters.shape(0); ++draw) {
    draws.push_back({parameters.data(draw), parameters.data(draw) + entries});
  }
  return draws;
}

using Optional = const std::optional<Array<double>>&;

/// `unchanged` are the parameters without a scenario, and `deviates` those of the risks of death.
Array<double> read_values(int states, const py::handle& model, const Array<double>& parameters,
                          const py::handle& quantity, Optional unchanged, Optional deviates) {
  const Table table = read_quantity(quantity);
  if (const auto kind = read_baseline_kind(model)) {
    const Study fitted = read_fitted_times(states, model);
    const py::ssize_t draws = parameters.shape(0), size = parameters.shape(1);
    return run({draws, table.rows}, [&](auto&) {
      return read_baseline(fitted, *kind, parameters.data(), draws, size, table);
    });
  }
  const Shape shape = read_shape(states, model);
  std::vector<Draw> draws = read_draws(shape, parameters);
  if ((unchanged && unchanged->size() != parameters.size()) ||
      (deviates && deviates->size() != parameters.shape(0) * states)) {
    throw InputError("each draw needs its unchanged parameters and its deviates, or none does");
  }
  for (std::size_t i = 0; i < draws.size(); ++i) {
    if (unchanged) draws[i].unchanged = unchanged->data() + i * parameters.shape(1);
    if (deviates) draws[i].deviates = deviates->data() + i * states;
  }
  return run({parameters.shape(0), table.rows},
             [&](auto& options) { return read_table(shape, draws, table, options); });
}

py::tuple simulate_people(int states, const py::handle& model, const Array<double>& parameters,
                          const py::handle& coded_chains, const std::vector<double>& shares,
                          std::int64_t people, int waves, std::uint64_t seed) {
  const Shape shape = read_shape(states, model);
  const Draw draw = read_draws(shape, parameters).at(0);
  const std::vector<Chain> chains = read_chains(coded_chains);
  Simulation drawn = run([&](auto& options) {
    return simulate_mixture(shape, draw, chains, shares, people, waves, seed, options);
  });
  return py::make_tuple(hand_over(std::move(drawn.states), {people}),
                        hand_over(std::move(drawn.chains), {}));
}

/// The matrices of each step, and the histories at each time.
py::tuple steer_people(int states, const py::handle& model, const Array<double>& parameters,
                       const py::handle& coded) {
  const Shape shape = read_shape(states, model);
  const Draw draw = read_draws(shape, parameters).at(0);
  Route route{{},
              coded.attr("shift").cast<int>(),
              field<int>(coded, "matrices"),
              field<int>(coded, "arrivals"),
              field<bool>(coded, "open"),
              field<double>(coded, "starts"),
              field<double>(coded, "shares")};
  using Cells = std::vector<std::tuple<int, double, int>>;
  for (const auto& [group, weight, segment] : coded.attr("cells").cast<Cells>()) {
    route.cells.push_back({group, weight, segment});
  }
  Steering found = run_interruptibly(
      py::none(), 0, [&](Monitor& monitor) { return steer(shape, draw.matrices, route, monitor); });
  return py::make_tuple(to_array(found.matrices), to_array(found.histories));
}

}  // namespace

void bind_chain(py::module_& module) {
  bind_enum<Reading>(module, "Reading",
                     {{"STATES", Reading::kStates},
                      {"HISTORIES", Reading::kHistories},
                      {"MATRIX", Reading::kMatrix},
                      {"LONG_RUN", Reading::kLongRun},
                      {"LIVES", Reading::kLives},
                      {"LIFETIME", Reading::kLifetime},
                      {"ERRORS", Reading::kErrors}});
  module.def("count_paths", &count_paths, "states"_a, "length"_a);
  module.def("read", &read_values, "states"_a, "model"_a, "parameters"_a, "quantity"_a,
             "unchanged"_a = py::none(), "deviates"_a = py::none());
  module.def("simulate", &simulate_people, "states"_a, "model"_a, "parameters"_a, "chains"_a,
             "shares"_a, "people"_a, "waves"_a, "seed"_a);
  module.def("steer", &steer_people, "states"_a, "model"_a, "parameters"_a, "route"_a);
  py::class_<Process>(module, "Process", py::module_local())
      .def(py::init([](int states, int memory, const Array<double>& initial,
                       const Array<double>& matrices, const std::vector<int>& schedule) {
        return Process{states, memory, to_vector(initial), to_vector(matrices), schedule};
      }))
      .def("n_step",
           [](const Process& self, int steps) {
             return run({histories(self)},
                        [&](auto& options) { return n_step(self, steps, options); });
           })
      .def("expected_time",
           [](const Process& self, std::optional<int> steps) {
             return run({histories(self)}, [&](auto& options) {
               return steps ? expected_time(self, *steps, options)
                            : expected_total_time(self, options);
             });
           })
      .def("mean_first_passage",
           [](const Process& self, const std::vector<int>& targets) {
             return run({},
                        [&](auto& options) { return mean_first_passage(self, targets, options); });
           })
      .def("first_passage",
           [](const Process& self, const std::vector<int>& targets, int steps) {
             return run({py::ssize_t{steps} + 1}, [&](auto& options) {
               return first_passage(self, targets, steps, options);
             });
           })
      .def("expanded_matrix", [](const Process& self) {
        return run({histories(self)}, [&](auto&) { return expanded_matrix(self); });
      });
}

}  // namespace csmarkov::bindings

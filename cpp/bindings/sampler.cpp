#include "csmarkov/sampler.hpp"

#include "csmarkov/rate_sampler.hpp"
#include "gil.hpp"
#include "process.hpp"

namespace csmarkov::bindings {
namespace {

using Codes = const Array<std::int64_t>&;
using Values = const Array<double>&;

/// draw(first[person], others[person]...) for each person, without the GIL.
template <class Draw, class First, class... Others>
Array<std::int64_t> map_people(Draw draw, const Array<First>& first,
                               const Array<Others>&... others) {
  const py::ssize_t people = first.size();
  if ((... || (others.size() != people))) throw InputError("the arrays differ in length");
  Array<std::int64_t> result(std::vector<py::ssize_t>(first.shape(), first.shape() + first.ndim()));
  const auto fill = [&](std::int64_t* results, const auto*... columns) {
    const WithoutGil without_gil;
    detail::for_each_person(people, results,
                            [&](std::size_t person) { return draw(columns[person]...); });
  };
  fill(result.mutable_data(), first.data(), others.data()...);
  return result;
}

/// `Ages` is empty for a Sampler, and one array for an AgeingSampler.
template <class Bound, class... Ages>
void bind_draws(py::class_<Bound> bound) {
  bound
      .def("start",
           [](const Bound& self, Values uniforms, const Ages&... ages) {
             return map_people([&](auto... row) { return self.start(row...); }, uniforms, ages...);
           })
      .def("start_in",
           [](const Bound& self, Codes states, Values uniforms, const Ages&... ages) {
             return map_people([&](auto... row) { return self.start_in(row...); }, states, uniforms,
                               ages...);
           })
      .def("step",
           [](const Bound& self, Codes histories, Values uniforms, const Ages&... ages) {
             return map_people([&](auto... row) { return self.step(row...); }, histories, uniforms,
                               ages...);
           })
      .def("state", [](const Bound& self, Codes histories) {
        return map_people([&](std::int64_t history) { return self.state(history); }, histories);
      });
}

RateSampler to_rate_sampler(int states, int memory, Values initials, Values transitions,
                            Values lower_bounds, Values deaths) {
  if (transitions.ndim() != 5) {
    throw InputError("transitions must be groups x ages x steps x histories x states");
  }
  return RateSampler({states, memory, static_cast<int>(transitions.shape(0)),
                      to_vector(lower_bounds), static_cast<int>(transitions.shape(2)),
                      to_vector(transitions), to_vector(initials), to_vector(deaths)});
}

void bind_rate_sampler(py::module_& module) {
  using Self = const RateSampler&;
  py::class_<RateSampler>(module, "RateSampler", py::module_local())
      .def(py::init(&to_rate_sampler))
      .def("start",
           [](Self self, Values uniforms, Codes groups, Values ages) {
             return map_people([&](auto... row) { return self.start(row...); }, uniforms, groups,
                               ages);
           })
      .def("start_in",
           [](Self self, Codes states, Values uniforms, Codes groups, Values ages) {
             return map_people([&](auto... row) { return self.start_in(row...); }, states, uniforms,
                               groups, ages);
           })
      .def("step",
           [](Self self, Codes histories, Values uniforms, Codes groups, Values ages,
              std::int64_t step) {
             return map_people([&](auto... row) { return self.step(row..., step); }, histories,
                               uniforms, groups, ages);
           })
      .def("state", [](Self self, Codes histories) {
        return map_people([&](std::int64_t history) { return self.state(history); }, histories);
      });
}

}  // namespace

void bind_sampler(py::module_& module) {
  bind_draws(py::class_<Sampler>(module, "Sampler", py::module_local())
                 .def(py::init([](int states, int memory, Values initial, Values transition) {
                   return Sampler({states, memory, to_vector(initial), to_vector(transition)});
                 })));
  bind_draws<AgeingSampler, Array<double>>(
      py::class_<AgeingSampler>(module, "AgeingSampler", py::module_local())
          .def(py::init(
              [](int states, int memory, Values initials, Values transitions, Values lower_bounds) {
                return AgeingSampler(to_vector(lower_bounds),
                                     to_processes(states, memory, initials, transitions));
              })));
  bind_rate_sampler(module);
}

}  // namespace csmarkov::bindings

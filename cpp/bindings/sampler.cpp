#include <functional>
#include <type_traits>

#include "gil.hpp"
#include "people.hpp"
#include "process.hpp"

namespace csmarkov::bindings {
namespace {

using Codes = const Array<std::int64_t>&;
using Values = const Array<double>&;

/// Returns what fill(people, arrays...) writes, run without the GIL.
template <class Loops, class Bound, class Fill, class First, class... Others>
Array<std::int64_t> map_people(const Bound& sampler, Fill fill, const Array<First>& first,
                               const Array<Others>&... others) {
  const py::ssize_t count = first.size();
  if ((... || (others.size() != count))) throw InputError("the arrays differ in length");
  Array<std::int64_t> result(std::vector<py::ssize_t>(first.shape(), first.shape() + first.ndim()));
  const Loops people{sampler, static_cast<std::size_t>(count), result.mutable_data()};
  const auto release_and_fill = [&](const auto*... columns) {
    const WithoutGil without_gil;
    std::invoke(fill, people, columns...);
  };
  release_and_fill(first.data(), others.data()...);
  return result;
}

template <class Bound, class... Traits>
void bind_draws(py::class_<Bound> bound) {
  using Loops = People<Bound, Traits...>;
  bound
      .def("start",
           [](const Bound& self, Values uniforms, const Array<Traits>&... traits) {
             return map_people<Loops>(self, &Loops::start, uniforms, traits...);
           })
      .def("start_in",
           [](const Bound& self, Codes states, Values uniforms, const Array<Traits>&... traits) {
             return map_people<Loops>(self, &Loops::start_in, states, uniforms, traits...);
           })
      .def("state", [](const Bound& self, Codes histories) {
        return map_people<Loops>(self, &Loops::state, histories);
      });
  const auto step = [](const Bound& self, Codes histories, Values uniforms,
                       const Array<Traits>&... traits, std::int64_t clock) {
    const auto fill = [&](const Loops& people, auto... columns) { people.step(columns..., clock); };
    return map_people<Loops>(self, fill, histories, uniforms, traits...);
  };
  if constexpr (std::is_same_v<Bound, RateSampler>) {
    bound.def("step", step);
  } else {
    bound.def("step", [step](const Bound& self, Codes histories, Values uniforms,
                             const Array<Traits>&... traits) {
      return step(self, histories, uniforms, traits..., 0);
    });
  }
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

}  // namespace

void bind_sampler(py::module_& module) {
  bind_draws(py::class_<Sampler>(module, "Sampler", py::module_local())
                 .def(py::init([](int states, int memory, Values initial, Values transition) {
                   return Sampler({states, memory, to_vector(initial), to_vector(transition)});
                 })));
  bind_draws<AgeingSampler, double>(
      py::class_<AgeingSampler>(module, "AgeingSampler", py::module_local())
          .def(py::init(
              [](int states, int memory, Values initials, Values transitions, Values lower_bounds) {
                return AgeingSampler(to_vector(lower_bounds),
                                     to_processes(states, memory, initials, transitions));
              })));
  bind_draws<RateSampler, std::int64_t, double>(
      py::class_<RateSampler>(module, "RateSampler", py::module_local())
          .def(py::init(&to_rate_sampler)));
}

}  // namespace csmarkov::bindings

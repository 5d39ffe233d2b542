#include "inference/identification.hpp"
#include "inference/profile.hpp"
#include "interruptible.hpp"

namespace csmarkov::bindings {
namespace {

using namespace detail;

Identification run_identify(const Problem& problem, const Array<double>& array, bool with_penalty) {
  const auto parameters = to_vector(array);
  return run_interruptibly(py::none(), 0, [&](Monitor& monitor) {
    problem.check(parameters);
    return identify(problem, parameters, with_penalty, monitor);
  });
}

Array<double> run_delta_method(const Problem& problem, const Array<double>& array, int kind,
                               int first, int count) {
  const auto parameters = to_vector(array);
  return to_array(run_interruptibly(py::none(), 0, [&](Monitor& monitor) {
    return delta_method(problem, parameters, static_cast<QuantityKind>(kind), first, count,
                        monitor);
  }));
}

py::tuple run_profile(const Problem& problem, const Parameters& estimate,
                      const std::vector<Parameters>& rivals, int kind, int first, int count,
                      double drop, std::uint64_t seed, int threads, const py::object& progress) {
  const ProfileOptions options{static_cast<QuantityKind>(kind), first, count, drop, seed, threads};
  const Profile found = run_interruptibly(progress, 2 * count, [&](Monitor& monitor) {
    return profile(problem, estimate, rivals, options, monitor);
  });
  return py::make_tuple(to_array(found.lower), to_array(found.upper), found.unsettled,
                        found.improvement);
}

}  // namespace

void bind_inference(py::module_& module) {
  py::class_<Identification>(module, "Identification")
      .def_readonly("uninformed", &Identification::uninformed)
      .def_readonly("assessed", &Identification::assessed)
      .def_readonly("directions", &Identification::directions)
      .def_readonly("rank", &Identification::rank)
      .def_readonly("condition", &Identification::condition)
      .def_readonly("wave_leverage", &Identification::wave_leverage)
      .def_property_readonly("standard_errors",
                             [](const Identification& i) { return to_array(i.standard_errors); });
  module.def("identify", &run_identify);
  module.def("delta_method", &run_delta_method);
  module.def("profile", &run_profile);
}

}  // namespace csmarkov::bindings

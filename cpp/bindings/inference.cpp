#include "coded.hpp"
#include "inference/identification.hpp"
#include "inference/profile.hpp"
#include "inference/quantity.hpp"
#include "interruptible.hpp"

namespace csmarkov::bindings {
namespace {

using namespace detail;

bool run_is_settled(const Problem& problem, const Parameters& parameters) {
  return run_interruptibly(py::none(), 0, [&](Monitor& monitor) {
    problem.check(parameters);
    return is_settled_by_penalty(problem, parameters, monitor);
  });
}

Array<double> run_delta_method(const Problem& problem, const Parameters& parameters,
                               const py::handle& quantity) {
  const Table table = read_quantity(quantity);
  return to_array(run_interruptibly(py::none(), 0, [&](Monitor& monitor) {
    return delta_method(problem, parameters, table, monitor);
  }));
}

/// The lower and upper bounds, how many had not settled, and how far the objective fell.
py::tuple run_profile(const Problem& problem, const Parameters& estimate,
                      const std::vector<Parameters>& rivals, const py::handle& quantity,
                      double drop, std::uint64_t seed, int threads, const py::object& progress) {
  const ProfileOptions options{read_quantity(quantity), drop, seed, threads};
  const int bounds = 2 * count_quantities(problem, options.table);
  const Profile found = run_interruptibly(progress, bounds, [&](Monitor& monitor) {
    return profile(problem, estimate, rivals, options, monitor);
  });
  return py::make_tuple(to_array(found.lower), to_array(found.upper), found.unsettled,
                        found.improvement);
}

}  // namespace

void bind_inference(py::module_& module) {
  module.def("is_settled_by_penalty", &run_is_settled, "problem"_a, "parameters"_a);
  module.def("delta_method", &run_delta_method, "problem"_a, "parameters"_a, "quantity"_a);
  module.def("profile", &run_profile, "problem"_a, "estimate"_a, "rivals"_a, "quantity"_a, "drop"_a,
             "seed"_a, "threads"_a, "progress"_a);
}

}  // namespace csmarkov::bindings

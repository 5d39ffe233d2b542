#include "optimise/estimate.hpp"

#include "interruptible.hpp"
#include "optimise/nlopt_api.hpp"

namespace csmarkov::bindings {
namespace {

using namespace detail;

Estimate run_estimate(const Problem& problem, const SearchOptions& options, int threads,
                      const py::object& progress) {
  return run_interruptibly(progress, options.starts, [&](Monitor& monitor) {
    Searcher searcher(problem, usable_threads(threads));
    return estimate(searcher, problem.weights(), options, monitor);
  });
}

// Every optimum and tie that the search kept, as (objective, parameters), best first.
py::list list_optima(const Estimate& found) {
  py::list optima;
  for (const Optimum& optimum : found.search.optima) {
    optima.append(py::make_tuple(optimum.value, to_array(optimum.parameters)));
    for (const Parameters& tie : optimum.ties)
      optima.append(py::make_tuple(optimum.value, to_array(tie)));
  }
  return optima;
}

}  // namespace

void bind_estimate(py::module_& module) {
  static std::string nlopt_source;
  module.def("load_nlopt", [](const std::string& path, const std::string& source) {
    if (load_nlopt(path)) nlopt_source = source;
  });
  module.def("nlopt_source", [] { return nlopt_source; });

  py::class_<SearchOptions>(module, "SearchOptions")
      .def(py::init([](int starts, int effort, bool slsqp, std::uint64_t seed) {
        return SearchOptions{starts, static_cast<Effort>(effort),
                             slsqp ? Solver::kSlsqp : Solver::kAuto, seed};
      }));
  py::class_<Estimate>(module, "Estimate")
      .def_property_readonly("parameters", [](const Estimate& e) { return to_array(e.parameters); })
      .def_readonly("score", &Estimate::score)
      .def_readonly("optimality", &Estimate::optimality)
      .def_readonly("converged", &Estimate::converged)
      .def_property_readonly("starts", [](const Estimate& e) { return e.search.starts; })
      .def_property_readonly("starts_at_best",
                             [](const Estimate& e) { return e.search.optima[0].finds; })
      .def_property_readonly("perfect", [](const Estimate& e) { return e.search.perfect; })
      .def_property_readonly("optima", &list_optima);
  module.def("estimate", &run_estimate);
}

}  // namespace csmarkov::bindings

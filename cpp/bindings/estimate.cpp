// Fits. Their results are keyed as the records of csmarkov/_engine are.
#include "coded.hpp"
#include "inference/health.hpp"
#include "interruptible.hpp"
#include "optimise/nlopt_api.hpp"

namespace csmarkov::bindings {
namespace {

using namespace detail;

py::dict describe(const Score& score, const py::object& dof) {
  return py::dict("loglik"_a = score.log_likelihood,
                  "divergence"_a = std::max(score.divergence, 0.0), "penalty"_a = score.penalty,
                  "objective"_a = std::max(score.objective(), 0.0), "dof"_a = dof);
}

py::dict describe(const Estimate& found, const Health& health) {
  const Identification& information = health.information;
  py::dict result("converged"_a = found.converged, "identified"_a = py::none(),
                  "dispersion"_a = health.dispersion, "residual_dof"_a = information.residual_dof,
                  "constraints"_a = static_cast<long>(information.wave_shares),
                  "optimality"_a = found.optimality, "starts"_a = found.search.starts,
                  "starts_at_best"_a = std::min(found.search.optima[0].finds, found.search.starts),
                  "exact"_a = found.search.perfect,
                  "uninformed"_a = py::tuple(py::cast(information.uninformed)),
                  "directions"_a = information.directions, "rank"_a = information.rank,
                  "condition"_a = information.assessed ? information.condition : NAN,
                  "largest_standard_error"_a = health.largest_standard_error);
  if (health.nearest_rival) {
    result["rival_gap"] = health.nearest_rival->gap;
    result["rival_distance"] = health.nearest_rival->distance;
  }
  return result;
}

py::tuple estimate_baseline(const Problem& problem, BaselineKind kind, bool sized) {
  const BaselineEstimate found = run_interruptibly(
      py::none(), 0, [&](Monitor& monitor) { return assess_baseline(problem, kind, monitor); });
  const double spare = found.residual_dof;
  const py::dict health(
      "converged"_a = found.converged, "identified"_a = found.determined,
      "dispersion"_a = dispersion(found.score.divergence, spare, sized), "residual_dof"_a = spare,
      "constraints"_a = problem.study().waves.size() * (problem.study().states - 1));
  return py::make_tuple(to_array(found.parameters), describe(found.score, py::int_(found.dof)),
                        health, py::list(), py::dict());
}

/// The parameters, the likelihood, the diagnostics, the rival optima, and what is known of effects.
/// `forewarn`, unless it is None, first hears how many multiplications a thread can expect.
py::tuple run_estimate(const Problem& problem, const py::handle& law, bool sized,
                       const SearchOptions& options, int threads, const py::object& progress,
                       const py::object& forewarn) {
  if (const auto kind = read_baseline_kind(law)) return estimate_baseline(problem, *kind, sized);
  const std::vector<Contrast> contrasts = read_contrasts(law.attr("contrasts"));
  auto searcher = std::make_unique<Searcher>(problem, usable_threads(threads));
  const auto expect = [&](Monitor&) { return searcher->expected_work(options); };
  if (!forewarn.is_none()) forewarn(run_interruptibly(py::none(), 0, expect));
  const auto [found, health] = run_interruptibly(progress, options.starts, [&](Monitor& monitor) {
    const Estimate best = estimate(*searcher, problem.weights(), options, monitor);
    searcher.reset();  // Its workspaces would add to the information's peak of memory.
    return std::pair(best, assess(problem, best, sized, monitor, contrasts));
  });
  py::list rivals;
  for (const Parameters& rival : health.rivals) rivals.append(to_array(rival));
  const Identification& information = health.information;
  const py::object dof = information.shrunk.empty() ? py::cast(problem.layout().free_count)
                                                    : py::cast(information.dof);
  const py::dict effects("errors"_a = py::tuple(py::cast(information.contrast_errors)),
                         "shrunk"_a = py::tuple(py::cast(information.shrunk)));
  return py::make_tuple(to_array(found.parameters), describe(found.score, dof),
                        describe(found, health), rivals, effects);
}

}  // namespace

void bind_estimate(py::module_& module) {
  static std::string nlopt_source;
  module.def("load_nlopt", [](const std::string& path, const std::string& source) {
    if (load_nlopt(path)) nlopt_source = source;
  });
  module.def("nlopt_source", [] { return nlopt_source; });

  bind_enum<Effort>(
      module, "Effort",
      {{"quick", Effort::kQuick}, {"auto", Effort::kAuto}, {"thorough", Effort::kThorough}});
  bind_enum<Solver>(module, "Solver", {{"auto", Solver::kAuto}, {"slsqp", Solver::kSlsqp}});
  py::class_<SearchOptions>(module, "SearchOptions")
      .def(py::init([](int starts, py::handle effort, py::handle solver, std::uint64_t seed) {
             return SearchOptions{starts, read_enum<Effort>(effort), read_enum<Solver>(solver),
                                  seed};
           }),
           "starts"_a, "effort"_a, "solver"_a, "seed"_a);
  module.attr("WEAK_STANDARD_ERROR") = kWeakStandardError;
  module.def("estimate", &run_estimate, "problem"_a, "law"_a, "sized"_a, "options"_a, "threads"_a,
             "progress"_a, "forewarn"_a);
  module.def("dispersion", &dispersion, "divergence"_a, "residual_dof"_a, "sized"_a);
  module.def("is_supported", &is_supported, "gain"_a, "further_parameters"_a, "dispersion"_a);
}

}  // namespace csmarkov::bindings

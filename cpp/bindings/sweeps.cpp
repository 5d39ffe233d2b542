// Replicates and folds. Their settings are the named tuples of csmarkov/_sweeps/jobs.py.
#include "baselines/baseline.hpp"
#include "interruptible.hpp"

namespace csmarkov::bindings {
namespace {

using namespace detail;

Resampling read_resampling(const py::handle& coded) {
  return {coded.attr("dirichlet").cast<bool>(), coded.attr("wave_effect").cast<double>(),
          coded.attr("panel_effect").cast<double>(), coded.attr("seed").cast<std::uint64_t>()};
}

Validation read_validation(const py::handle& coded) {
  Validation validation{
      {}, coded.attr("floor").cast<double>(), coded.attr("keep_parameters").cast<bool>()};
  for (const py::handle fold : coded.attr("folds")) {
    validation.folds.push_back({fold.attr("waves").cast<std::vector<int>>(),
                                fold.attr("part").cast<int>(), fold.attr("parts").cast<int>(),
                                fold.attr("deal").cast<std::uint64_t>(),
                                fold.attr("origin").cast<int>(), fold.attr("target").cast<int>(),
                                fold.attr("seed").cast<std::uint64_t>()});
  }
  return validation;
}

template <class Body>
Array<double> run_rows(const py::object& progress, int count, Body body) {
  const Rows rows = run_interruptibly(progress, count, body);
  return Array<double>({count, rows.width}, rows.values.data());
}

}  // namespace

void bind_sweeps(py::module_& module) {
  py::class_<Chunk>(module, "Chunk").def(py::init<int, int, int>());
  module.def("bootstrap", [](const Problem& problem, const Parameters& estimate,
                             const std::vector<Parameters>& rivals, const py::handle& coded,
                             int random_starts, Chunk chunk, const py::object& progress) {
    const Resampling resampling = read_resampling(coded);
    return run_rows(progress, chunk.count, [&](Monitor& monitor) {
      return bootstrap(problem, estimate, rivals, resampling, random_starts, chunk, monitor);
    });
  });
  module.def("validate", [](const Problem& problem, const py::handle& coded, SearchOptions search,
                            Chunk chunk, const py::object& progress) {
    const Validation validation = read_validation(coded);
    return run_rows(progress, chunk.count, [&](Monitor& monitor) {
      return validate_folds(problem, validation, search, chunk, monitor);
    });
  });
  module.def("fit_baseline", [](const Problem& problem, int kind) {
    return run_rows(py::none(), 1, [&](Monitor& monitor) {
      return fit_baseline(problem, static_cast<BaselineKind>(kind), monitor);
    });
  });
  module.def("bootstrap_baseline", [](const Problem& problem, int kind, const py::handle& coded,
                                      Chunk chunk, const py::object& progress) {
    const Resampling resampling = read_resampling(coded);
    return run_rows(progress, chunk.count, [&](Monitor& monitor) {
      return bootstrap_baseline(problem, static_cast<BaselineKind>(kind), resampling, chunk,
                                monitor);
    });
  });
  module.def("validate_baseline", [](const Problem& problem, int kind, const py::handle& coded,
                                     Chunk chunk, const py::object& progress) {
    const Validation validation = read_validation(coded);
    return run_rows(progress, chunk.count, [&](Monitor& monitor) {
      return validate_baseline(problem, static_cast<BaselineKind>(kind), validation, chunk,
                               monitor);
    });
  });
}

}  // namespace csmarkov::bindings

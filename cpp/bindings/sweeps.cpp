// Replicates and folds. Their settings are the named tuples of csmarkov/_engine.
#include "coded.hpp"
#include "interruptible.hpp"

namespace csmarkov::bindings {
namespace {

using namespace detail;

Resampling read_resampling(const py::handle& jobs) {
  const py::object coded = jobs.attr("resampling");
  return {coded.attr("dirichlet").cast<bool>(), coded.attr("wave_effect").cast<double>(),
          coded.attr("panel_effect").cast<double>(), coded.attr("seed").cast<std::uint64_t>()};
}

Fold read_fold(const py::handle& fold) {
  return {fold.attr("waves").cast<std::vector<int>>(),
          fold.attr("part").cast<int>(),
          fold.attr("parts").cast<int>(),
          fold.attr("deal").cast<std::uint64_t>(),
          fold.attr("origin").cast<int>(),
          fold.attr("target").cast<int>(),
          fold.attr("seed").cast<std::uint64_t>(),
          fold.attr("groupings").cast<std::vector<std::vector<int>>>()};
}

Array<int> list_held_out(const py::handle& fold, std::uint64_t panel, int people) {
  return to_array(held_out_people(read_fold(fold), panel, people));
}

Validation read_validation(const py::handle& coded) {
  Validation validation{{},
                        coded.attr("floor").cast<double>(),
                        coded.attr("keep_parameters").cast<bool>(),
                        coded.attr("study").attr("sized").cast<bool>()};
  for (const py::handle fold : coded.attr("folds")) validation.folds.push_back(read_fold(fold));
  return validation;
}

template <class Body>
Array<double> run_rows(const py::object& progress, int count, Body body) {
  const Rows rows = run_interruptibly(progress, count, body);
  return to_array(rows.values, {count, rows.width});
}

Array<double> run_replicates(const Problem& problem, const py::handle& jobs, int first, int count,
                             int threads, const py::object& progress) {
  const auto kind = read_baseline_kind(jobs.attr("law"));
  const auto estimate = jobs.attr("estimate").cast<Parameters>();
  const auto rivals = jobs.attr("rivals").cast<std::vector<Parameters>>();
  const int starts = jobs.attr("random_starts").cast<int>();
  const Resampling resampling = read_resampling(jobs);
  const Chunk chunk{first, count, threads};
  return run_rows(progress, count, [&](Monitor& monitor) {
    return kind ? bootstrap_baseline(problem, *kind, resampling, chunk, monitor)
                : bootstrap(problem, estimate, rivals, resampling, starts, chunk, monitor);
  });
}

Array<double> run_folds(const Problem& problem, const py::handle& jobs, const SearchOptions& search,
                        int threads, const py::object& progress) {
  const auto kind = read_baseline_kind(jobs.attr("law"));
  const Validation validation = read_validation(jobs);
  const Chunk chunk{0, static_cast<int>(validation.folds.size()), threads};
  return run_rows(progress, chunk.count, [&](Monitor& monitor) {
    return kind ? validate_baseline(problem, *kind, validation, chunk, monitor)
                : validate_folds(problem, validation, search, chunk, monitor);
  });
}

}  // namespace

void bind_sweeps(py::module_& module) {
  bind_enum<BaselineKind>(
      module, "BaselineKind",
      {{"LOGISTIC", BaselineKind::kLogistic}, {"LAST_WAVE", BaselineKind::kLastWave}});
  module.def("bootstrap", &run_replicates, "problem"_a, "jobs"_a, "first"_a, "count"_a, "threads"_a,
             "progress"_a);
  module.def("held_out_people", &list_held_out, "fold"_a, "panel"_a, "people"_a);
  module.def("validate", &run_folds, "problem"_a, "jobs"_a, "search"_a, "threads"_a, "progress"_a);
}

}  // namespace csmarkov::bindings

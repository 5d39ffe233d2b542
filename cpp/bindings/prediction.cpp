// Predictions. Their arguments are the named tuples of csmarkov/_engine/prediction.py.
#include "coded.hpp"
#include "interruptible.hpp"
#include "prediction/futures.hpp"

namespace csmarkov::bindings {
namespace {

using namespace detail;

Surveys read_surveys(const py::handle& coded) {
  return {static_cast<int>(coded.attr("counts").cast<Array<double>>().shape(1)),
          field<int>(coded, "times"),
          field<double>(coded, "counts"),
          field<double>(coded, "curve"),
          coded.attr("sized").cast<bool>(),
          coded.attr("spent").cast<double>()};
}

Horizon read_horizon(const py::handle& coded) {
  return {field<int>(coded, "times"), field<double>(coded, "curve"), field<double>(coded, "sizes")};
}

/// For each pair of surveys and a horizon: the estimate, the quantiles and the curve's weight.
py::list run_predict(const std::vector<std::pair<py::object, py::object>>& coded,
                     const std::vector<double>& chances, int threads) {
  std::vector<std::pair<Surveys, Horizon>> tasks;
  for (const auto& [surveys, horizon] : coded) {
    tasks.emplace_back(read_surveys(surveys), read_horizon(horizon));
  }
  const int count = static_cast<int>(tasks.size());
  const auto all = run_interruptibly(py::none(), 0, [&](Monitor& monitor) {
    std::vector<Prediction> found(count);
    parallel_for(count, usable_threads(threads), monitor, [&](int i, int) {
      found[i] = Outlook(tasks[i].first, monitor).predict(tasks[i].second, chances, monitor);
    });
    return found;
  });
  py::list results;
  for (int i = 0; i < count; ++i) {
    const py::ssize_t times = tasks[i].second.times.size(), states = tasks[i].first.states;
    const py::ssize_t quantiles = chances.size();
    results.append(py::make_tuple(to_array(all[i].estimate, {times, states}),
                                  to_array(all[i].quantiles, {quantiles, times, states}),
                                  all[i].curve_weight));
  }
  return results;
}

Array<double> run_futures(const py::handle& coded_surveys, const py::handle& coded_horizon,
                          int count, std::uint64_t seed, std::uint64_t stream) {
  const Surveys surveys = read_surveys(coded_surveys);
  const Horizon horizon = read_horizon(coded_horizon);
  const auto futures = run_interruptibly(py::none(), 0, [&](Monitor& monitor) {
    return draw_futures(Outlook(surveys, monitor), horizon, count, seed, stream, monitor);
  });
  return to_array(futures, {count, static_cast<py::ssize_t>(horizon.times.size()), surveys.states});
}

}  // namespace

void bind_prediction(py::module_& module) {
  module.def("predict", &run_predict, "tasks"_a, "chances"_a, "threads"_a);
  module.def("draw_futures", &run_futures, "surveys"_a, "horizon"_a, "count"_a, "seed"_a,
             "stream"_a);
}

}  // namespace csmarkov::bindings

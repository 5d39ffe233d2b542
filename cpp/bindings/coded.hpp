// Reads the coded classes of csmarkov/_engine, by the names of their fields.
#pragma once

#include <optional>

#include "arrays.hpp"
#include "baselines/baseline.hpp"
#include "chain/table.hpp"
#include "enums.hpp"

namespace csmarkov::bindings {

/// An array, flattened. None is empty.
template <class T>
std::vector<T> field(const py::handle& owner, const char* name) {
  const py::object value = owner.attr(name);
  return value.is_none() ? std::vector<T>() : to_vector(value.cast<Array<T>>());
}

/// From a sequence of chains, or the arrays of many.
inline std::vector<Chain> read_chains(const py::handle& coded) {
  std::vector<Chain> chains;
  if (py::hasattr(coded, "schedules")) {
    const auto starts = field<int>(coded, "starts"), initials = field<int>(coded, "initials");
    const auto offsets = field<std::int64_t>(coded, "offsets");
    const auto schedules = coded.attr("schedules").cast<Array<int>>();
    if (initials.size() != starts.size() || offsets.size() != starts.size() + 1 ||
        offsets[0] != 0 || offsets.back() != schedules.size() ||
        !std::is_sorted(offsets.begin(), offsets.end())) {
      throw InputError("each chain needs a start, an initial distribution and a schedule");
    }
    chains.reserve(starts.size());
    for (std::size_t i = 0; i < starts.size(); ++i) {
      chains.push_back({starts[i],
                        initials[i],
                        {schedules.data() + offsets[i], schedules.data() + offsets[i + 1]}});
    }
    return chains;
  }
  for (const py::handle chain : coded) {
    chains.push_back({chain.attr("start").cast<int>(), chain.attr("initial").cast<int>(),
                      chain.attr("schedule").cast<std::vector<int>>()});
  }
  return chains;
}

inline Features read_features(const py::handle& coded) {
  if (coded.is_none()) return {};
  const auto values = coded.attr("values").cast<Array<double>>();
  const auto columns = coded.attr("columns").cast<Array<int>>();
  const auto indexed = static_cast<int>(columns.shape(1));
  return {static_cast<int>(values.shape(1)) - indexed, indexed, to_vector(values),
          to_vector(columns)};
}

inline Deaths read_deaths(const py::handle& coded) {
  if (coded.is_none()) return {};
  return {field<double>(coded, "hazards"), field<double>(coded, "risks"),
          field<double>(coded, "spreads")};
}

inline Cells read_cells(const py::handle& coded) {
  if (coded.is_none()) return {};
  return {field<int>(coded, "matrices"), read_features(coded.attr("steps")),
          read_features(coded.attr("starts")), read_deaths(coded.attr("deaths"))};
}

inline std::vector<detail::Contrast> read_contrasts(const py::handle& coded) {
  using Coded = std::vector<std::tuple<std::vector<std::pair<int, double>>, int, int>>;
  std::vector<detail::Contrast> contrasts;
  for (const auto& [parts, above, below] : coded.cast<Coded>())
    contrasts.push_back({parts, above, below});
  return contrasts;
}

/// Empty for the law of Markov chains.
inline std::optional<detail::BaselineKind> read_baseline_kind(const py::handle& law) {
  const py::object curve = law.attr("curve");
  if (curve.is_none()) return std::nullopt;
  return read_enum<detail::BaselineKind>(curve);
}

/// The times to which a baseline was fitted, as waves without counts.
inline Study read_fitted_times(int states, const py::handle& law) {
  Study study{states};
  for (const int time : law.attr("wave_times").cast<std::vector<int>>())
    study.waves.push_back({time});
  return study;
}

inline detail::Table read_quantity(const py::handle& coded) {
  detail::Table table{read_enum<detail::Reading>(coded.attr("reading")),
                      coded.attr("size").cast<int>(),
                      read_chains(coded.attr("chains")),
                      {},
                      coded.attr("length").cast<int>(),
                      read_cells(coded.attr("cells")),
                      read_contrasts(coded.attr("contrasts")),
                      coded.attr("seen").cast<bool>()};
  using Coded = std::vector<std::tuple<int, int, int, double, int>>;
  for (const auto& [row, chain, time, weight, count] : coded.attr("terms").cast<Coded>()) {
    table.terms.push_back({row, chain, time, weight, count});
  }
  return table;
}

}  // namespace csmarkov::bindings

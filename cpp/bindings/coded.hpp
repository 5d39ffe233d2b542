// Reads the coded classes of csmarkov/_engine, by the names of their fields.
#pragma once

#include <optional>

#include "arrays.hpp"
#include "baselines/baseline.hpp"
#include "chain/table.hpp"

namespace csmarkov::bindings {

/// An array, flattened. None is empty.
template <class T>
std::vector<T> field(const py::handle& owner, const char* name) {
  const py::object value = owner.attr(name);
  return value.is_none() ? std::vector<T>() : to_vector(value.cast<Array<T>>());
}

inline std::vector<Chain> read_chains(const py::handle& coded) {
  std::vector<Chain> chains;
  for (const py::handle chain : coded) {
    chains.push_back({chain.attr("start").cast<int>(), chain.attr("initial").cast<int>(),
                      chain.attr("schedule").cast<std::vector<int>>()});
  }
  return chains;
}

/// Empty for the law of Markov chains.
inline std::optional<detail::BaselineKind> read_baseline_kind(const py::handle& law) {
  return law.attr("curve").cast<std::optional<detail::BaselineKind>>();
}

/// The times to which a baseline was fitted, as waves without counts.
inline Study read_fitted_times(int states, const py::handle& law) {
  Study study{states};
  for (const int time : law.attr("wave_times").cast<std::vector<int>>())
    study.waves.push_back({time});
  return study;
}

inline detail::Table read_quantity(const py::handle& coded) {
  detail::Table table{coded.attr("reading").cast<detail::Reading>(),
                      coded.attr("size").cast<int>(),
                      read_chains(coded.attr("chains")),
                      {},
                      coded.attr("length").cast<int>()};
  using Coded = std::vector<std::tuple<int, int, int, double, int>>;
  for (const auto& [row, chain, time, weight, count] : coded.attr("terms").cast<Coded>()) {
    table.terms.push_back({row, chain, time, weight, count});
  }
  return table;
}

}  // namespace csmarkov::bindings

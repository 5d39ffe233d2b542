// Long runs that release the GIL, yet answer Ctrl-C and report their progress.
#pragma once

#include <optional>

#include "arrays.hpp"
#include "support/parallel.hpp"

namespace csmarkov::bindings {

/// Returns body(monitor), run without the GIL. `progress` is None, or takes (done, total).
template <class Body>
auto run_interruptibly(const py::object& progress, std::int64_t total, Body body) {
  std::optional<py::error_already_set> raised;
  const auto report = [&](std::int64_t done, std::int64_t of) {
    const py::gil_scoped_acquire with_gil;
    try {
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      if (!progress.is_none()) progress(done, of);
    } catch (const py::error_already_set& error) {
      raised = error;
    }
    return !raised;
  };
  detail::Monitor monitor(report, total);
  try {
    const py::gil_scoped_release without_gil;
    auto result = body(monitor);
    if (!raised) return result;
  } catch (const Interrupted&) {
    if (!raised) throw;
  }
  throw *raised;
}

}  // namespace csmarkov::bindings

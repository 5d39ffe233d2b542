// Long runs that release the GIL, yet answer Ctrl-C and report their progress.
#pragma once

#include <optional>

#include "arrays.hpp"
#include "support/parallel.hpp"

namespace csmarkov::bindings {

/// Returns body(callback), run without the GIL. `progress` is None, or takes (done, total).
template <class Body>
auto run_with_callback(const py::object& progress, Body body) {
  std::optional<py::error_already_set> raised;
  const ProgressCallback report = [&](std::int64_t done, std::int64_t of) {
    const py::gil_scoped_acquire with_gil;
    try {
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      if (!progress.is_none()) progress(done, of);
    } catch (const py::error_already_set& error) {
      raised = error;
    }
    return !raised;
  };
  try {
    const py::gil_scoped_release without_gil;
    auto result = body(report);
    if (!raised) return result;
  } catch (const Interrupted&) {
    if (!raised) throw;
  }
  throw *raised;
}

/// The same for body(monitor).
template <class Body>
auto run_interruptibly(const py::object& progress, std::int64_t total, Body body) {
  return run_with_callback(progress, [&](const ProgressCallback& report) {
    detail::Monitor monitor(report, total);
    return body(monitor);
  });
}

}  // namespace csmarkov::bindings

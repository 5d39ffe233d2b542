// Long runs that release the GIL, yet answer Ctrl-C and report their progress.
#pragma once

#include "arrays.hpp"
#include "gil.hpp"
#include "support/parallel.hpp"

namespace csmarkov::bindings {

/// Calls to Python's progress callbacks. The GIL guards the members.
class Reports {
 public:
  /// False, with Python's error set, after Ctrl-C or if `progress` raised.
  static bool send(PyObject* progress, long long done, long long total) {
    if (PyErr_CheckSignals() != 0) return false;
    if (progress == Py_None || (closer_ && closer_ != PyThreadState_Get())) return true;
    ++under_way_;
    PyObject* result = PyObject_CallFunction(progress, "LL", done, total);
    --under_way_;
    Py_XDECREF(result);
    return result != nullptr;
  }

  /// For atexit: silences other threads. Python aborts if it ends one that is writing to stderr.
  static void close() {
    closer_ = PyThreadState_Get();
    // The wait is bounded, since a callback may be stuck, or its thread lost in a fork.
    for (int waits = 0; under_way_ > 0 && waits < 1000; ++waits) {
      const WithoutGil without_gil;
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
  }

 private:
  static inline int under_way_ = 0;
  static inline PyThreadState* closer_ = nullptr;
};

/// Returns body(callback), run without the GIL. `progress` is None, or takes (done, total).
template <class Body>
auto run_with_callback(const py::object& progress, Body body) {
  bool raised = false;
  try {
    const WithoutGil without_gil;
    const ProgressCallback report = [&](std::int64_t done, std::int64_t total) {
      const auto send = [&] { return Reports::send(progress.ptr(), done, total); };
      raised = raised || !without_gil.with_gil(send);
      return !raised;
    };
    auto result = body(report);
    if (!raised) return result;
  } catch (...) {
    if (!raised) throw;
  }
  throw py::error_already_set();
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

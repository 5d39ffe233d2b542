// Releasing the GIL in a way that survives the end of the interpreter.
#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <thread>

namespace csmarkov::bindings {

/// Returns call(), which may use Python's C API but must neither throw nor own C++ objects.
///
/// Before 3.14, an interpreter that is ending stops a daemon thread with pthread_exit when it next
/// takes the GIL. Unwinding our frames would abort, or free objects without the GIL, so the thread
/// sleeps until the process ends, as it does from 3.14 on.
template <class Call>
auto or_sleep_at_exit(Call call) noexcept {
  try {
    return call();
  } catch (...) {
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
  }
}

/// Use this in place of py::gil_scoped_release, which aborts if the interpreter has ended.
class WithoutGil {
 public:
  WithoutGil() = default;
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;
  ~WithoutGil() {
    or_sleep_at_exit([&] { PyEval_RestoreThread(thread_); });
  }

  /// Returns call(), run with the GIL on the thread that made this. See or_sleep_at_exit.
  template <class Call>
  auto with_gil(Call call) const {
    return or_sleep_at_exit([&] {
      PyEval_RestoreThread(thread_);
      const auto result = call();
      PyEval_SaveThread();
      return result;
    });
  }

 private:
  PyThreadState* thread_ = PyEval_SaveThread();
};

}  // namespace csmarkov::bindings

// Processes from NumPy arrays.
#pragma once

#include "arrays.hpp"
#include "csmarkov/process.hpp"

namespace csmarkov::bindings {

/// One process for each row of `initial`, which has two dimensions. The leading dimension of
/// `transition` matches it, and the others do not matter.
inline std::vector<Process> to_processes(int states, int memory, const Array<double>& initial,
                                         const Array<double>& transition) {
  if (initial.ndim() != 2 || transition.ndim() < 2 || transition.shape(0) != initial.shape(0)) {
    throw InputError("initial and transition must each have one row for each process");
  }
  const py::ssize_t count = initial.shape(0);
  const auto row = [count](const Array<double>& array, py::ssize_t index) {
    const py::ssize_t size = array.size() / count;
    return std::vector<double>(array.data() + index * size, array.data() + (index + 1) * size);
  };
  std::vector<Process> processes;
  for (py::ssize_t index = 0; index < count; ++index) {
    processes.push_back({states, memory, row(initial, index), row(transition, index)});
  }
  return processes;
}

}  // namespace csmarkov::bindings

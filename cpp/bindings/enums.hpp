// C++ enumerations as Python's own. Each py::enum_ would take seconds to compile.
#pragma once

#include <initializer_list>
#include <utility>

#include "arrays.hpp"

namespace csmarkov::bindings {

template <class Enum>
void bind_enum(py::module_& module, const char* name,
               std::initializer_list<std::pair<const char*, Enum>> members) {
  py::dict values;
  for (const auto& [member, value] : members) values[member] = static_cast<int>(value);
  const py::object bound = py::module_::import("enum").attr("Enum")(name, values);
  bound.attr("__module__") = module.attr("__name__");  // where pickle looks for it
  module.attr(name) = bound;
}

template <class Enum>
Enum read_enum(const py::handle& member) {
  return static_cast<Enum>(member.attr("value").cast<int>());
}

}  // namespace csmarkov::bindings

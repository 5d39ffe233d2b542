// Clears the workspaces of a descent, which are small and many.
#pragma once

#include <algorithm>
#include <cstddef>

namespace csmarkov::detail {

/// As values.assign(count, 0), which compilers leave as a call and a loop over single entries.
template <class Values>
void assign_zeros(Values& values, std::size_t count) {
  values.resize(count);
  std::fill(values.begin(), values.end(), typename Values::value_type{});
}

}  // namespace csmarkov::detail

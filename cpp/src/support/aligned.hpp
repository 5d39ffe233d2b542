// Rows for the kernels. Off a cache line's boundary, half of their vectors would straddle two.
#pragma once

#include <cstddef>
#include <new>
#include <vector>

namespace csmarkov::detail {

template <class T>
struct LineAllocator {
  using value_type = T;
  static constexpr std::align_val_t kLine{64};

  LineAllocator() = default;
  template <class Other>
  LineAllocator(const LineAllocator<Other>&) {}

  T* allocate(std::size_t count) { return static_cast<T*>(operator new(count * sizeof(T), kLine)); }
  void deallocate(T* values, std::size_t) { operator delete(values, kLine); }
  bool operator==(const LineAllocator&) const { return true; }
  bool operator!=(const LineAllocator&) const { return false; }
};

using AlignedRows = std::vector<double, LineAllocator<double>>;

}  // namespace csmarkov::detail

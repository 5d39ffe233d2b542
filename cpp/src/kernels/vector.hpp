// Four doubles as one value: one AVX2 register, or two narrower ones.
#pragma once

#include "kernels/kernels.hpp"

// These functions never cross a translation unit, so their calling convention is no concern.
#pragma GCC diagnostic ignored "-Wpsabi"

namespace csmarkov::detail {
namespace {

using Vector = double __attribute__((vector_size(32)));
using Bits = unsigned long long __attribute__((vector_size(32)));
// Clang keeps a lowered alignment on a typedef, but not on the type of a `using`.
typedef double UnalignedVector __attribute__((vector_size(32), aligned(8)));

inline Vector load(const double* from) { return *reinterpret_cast<const UnalignedVector*>(from); }
inline void store(double* to, Vector value) { *reinterpret_cast<UnalignedVector*>(to) = value; }
inline Vector splat(double value) { return Vector{value, value, value, value}; }
inline double sum_lanes(Vector value) { return (value[0] + value[2]) + (value[1] + value[3]); }

/// Calls visit(0) to visit(Count - 1) without a loop, so that small arrays can stay in registers.
template <int Count, class Visit>
[[gnu::always_inline]] inline void unrolled(Visit visit) {
#pragma GCC unroll 32
  for (int i = 0; i < Count; ++i) visit(i);
}

inline void add_multiple(int width, double factor, const double* from, double* to) {
  for (int j = 0; j < width; j += kLanes) store(to + j, load(to + j) + factor * load(from + j));
}

inline double dot(int width, const double* a, const double* b) {
  Vector even = {}, odd = {};
  int j = 0;
  for (; j + 2 * kLanes <= width; j += 2 * kLanes) {
    even += load(a + j) * load(b + j);
    odd += load(a + j + kLanes) * load(b + j + kLanes);
  }
  if (j < width) even += load(a + j) * load(b + j);
  return sum_lanes(even + odd);
}

}  // namespace
}  // namespace csmarkov::detail

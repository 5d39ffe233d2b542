#include "support/lu.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace csmarkov::detail {

// Four columns are eliminated at once, so that the rows below are read a quarter as often.
Lu::Lu(const double* matrix, std::size_t size)
    : size_(size), factors_(matrix, matrix + size * size), pivots_(size) {
  constexpr std::size_t kPanel = 4;
  const auto at = [&](std::size_t index) { return &factors_[index * size]; };
  for (std::size_t first = 0; first < size; first += kPanel) {
    const std::size_t end = std::min(first + kPanel, size);
    for (std::size_t k = first; k < end; ++k) {
      std::size_t& pivot = pivots_[k] = k;
      for (std::size_t i = k + 1; i < size; ++i) {
        if (std::abs(at(i)[k]) > std::abs(at(pivot)[k])) pivot = i;
      }
      if (pivot != k) std::swap_ranges(at(k), at(k) + size, at(pivot));
      for (std::size_t i = k + 1; i < size; ++i) {
        const double multiple = at(i)[k] /= at(k)[k];
        for (std::size_t j = k + 1; j < end; ++j) at(i)[j] -= multiple * at(k)[j];
      }
      for (std::size_t above = first; above < k; ++above) {
        const double multiple = at(k)[above];
        for (std::size_t j = end; j < size; ++j) at(k)[j] -= multiple * at(above)[j];
      }
    }
    for (std::size_t i = end; i < size; ++i) {
      double* const to = at(i);
      const double *u0 = at(first), *u1 = u0 + size, *u2 = u1 + size, *u3 = u2 + size;
      const double l0 = to[first], l1 = to[first + 1], l2 = to[first + 2], l3 = to[first + 3];
      if (l0 == 0 && l1 == 0 && l2 == 0 && l3 == 0) continue;
      for (std::size_t j = end; j < size; ++j) {
        to[j] = to[j] - l0 * u0[j] - l1 * u1[j] - l2 * u2[j] - l3 * u3[j];
      }
    }
  }
}

void Lu::solve(double* b) const {
  for (std::size_t k = 0; k < size_; ++k) std::swap(b[k], b[pivots_[k]]);
  for (std::size_t k = 0; k < size_; ++k) b[k] -= std::inner_product(b, b + k, row(k), 0.0);
  for (std::size_t k = size_; k-- > 0;) {
    b[k] = (b[k] - std::inner_product(b + k + 1, b + size_, row(k) + k + 1, 0.0)) / row(k)[k];
  }
}

void Lu::solve_transposed(double* b) const {
  for (std::size_t k = 0; k < size_; ++k) {
    const double x = b[k] /= row(k)[k];
    for (std::size_t j = k + 1; j < size_; ++j) b[j] -= x * row(k)[j];
  }
  for (std::size_t k = size_; k-- > 0;) {
    const double x = b[k];
    for (std::size_t j = 0; j < k; ++j) b[j] -= x * row(k)[j];
  }
  for (std::size_t k = size_; k-- > 0;) std::swap(b[k], b[pivots_[k]]);
}

}  // namespace csmarkov::detail

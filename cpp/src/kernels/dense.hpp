// Dense products for systems of three to a few thousand unknowns. See kernels.hpp for contracts.
#pragma once

#include "kernels/vector.hpp"

namespace csmarkov::detail {
namespace {

// ln x = e ln 2 + 2 atanh((m - 1) / (m + 1)) for x = 2^e m, with m within a factor sqrt 2 of one.
inline Vector logarithm(Vector x) {
  constexpr unsigned long long kOne = 0x3ff0000000000000, kRootHalf = 0x3fe6a09e667f3bcd;
  const Bits shifted = (Bits)x + (kOne - kRootHalf);
  const Vector exponent = (Vector)((shifted >> 52) | 0x4330000000000000) - (0x1p52 + 1023);
  const Vector mantissa = (Vector)((shifted & 0x000fffffffffffff) + kRootHalf);
  const Vector s = (mantissa - 1) / (mantissa + 1), z = s * s, z2 = z * z, z4 = z2 * z2;
  const Vector low = (2.0 / 3 + z * (2.0 / 5)) + z2 * (2.0 / 7 + z * (2.0 / 9));
  const Vector high = (2.0 / 11 + z * (2.0 / 13)) + z2 * (2.0 / 15 + z * (2.0 / 17));
  const Vector series = low + z4 * (high + z4 * (2.0 / 19 + z * (2.0 / 21)));
  return exponent * 0.6931471805599453 + s * (2 + z * series);
}

double weighted_logs(int count, const double* weight, const double* value, const double* scale) {
  Vector total = {};
  Bits impossible = {};
  for (int i = 0; i < count; i += kLanes) {
    const Vector w = load(weight + i), x = load(value + i) * load(scale + i);
    const Bits counted = (Bits)(w != 0);
    impossible |= counted & ~(Bits)(x > 1e-300);
    total += (Vector)(counted & (Bits)(w * logarithm(x)));
  }
  if (impossible[0] | impossible[1] | impossible[2] | impossible[3]) return -__builtin_inf();
  return sum_lanes(total);
}

// e^x = 2^k e^r, with r within (ln 2) / 2 of zero, where thirteen terms of the series are enough.
void exponentials(int count, double* values) {
  for (int i = 0; i < count; i += kLanes) {
    const Vector x = load(values + i), rounded = x * 1.4426950408889634 + 0x1.8p52,
                 k = rounded - 0x1.8p52;
    const Vector r = (x - k * 0x1.62e42feep-1) - k * 0x1.a39ef35793c76p-33;
    Vector series = 1 + r * (1.0 / 13);
#pragma GCC unroll 12
    for (int term = 12; term > 0; --term) series = 1 + (r * (1.0 / term)) * series;
    store(values + i, (Vector)((Bits)series + ((Bits)rounded << 52)));
  }
}

// Adds Sign times the tile of A'A at (i, j) to `product`.
template <int Blocks, int Sign = 1>
inline void add_gram_tile(int rows, int width, const double* a, int i, int j, double* product) {
  Vector tile[kLanes][Blocks] = {};
  for (int row = 0; row < rows; ++row, a += width) {
#pragma GCC unroll 4
    for (int p = 0; p < kLanes; ++p) {
#pragma GCC unroll 4
      for (int q = 0; q < Blocks; ++q) tile[p][q] += a[i + p] * load(a + j + q * kLanes);
    }
  }
#pragma GCC unroll 4
  for (int p = 0; p < kLanes; ++p) {
#pragma GCC unroll 4
    for (int q = 0; q < Blocks; ++q) {
      double* to = product + (i + p) * width + j + q * kLanes;
      store(to, load(to) + Sign * tile[p][q]);
    }
  }
}

inline bool block_is_zero(int rows, int width, const double* a) {
  for (int row = 0; row < rows; ++row, a += width) {
    if (a[0] != 0 || a[1] != 0 || a[2] != 0 || a[3] != 0) return false;
  }
  return true;
}

// Works through a few rows at a time, skipping columns that are zero in all of them: a wave of an
// ageing cohort depends on few of the matrices.
void gram(int rows, int width, const double* a, double* product) {
  constexpr int kChunk = 64, kTracked = 1024;
  __builtin_memset(product, 0, sizeof(double) * width * width);
  for (int first = 0; first < rows; first += kChunk, a += kChunk * width) {
    const int count = rows - first < kChunk ? rows - first : kChunk;
    bool zero[kTracked];
    for (int j = 0; j < width && j < kTracked * kLanes; j += kLanes) {
      zero[j / kLanes] = block_is_zero(count, width, a + j);
    }
    const auto skip = [&](int j) { return j < kTracked * kLanes && zero[j / kLanes]; };
    for (int i = 0; i < width; i += kLanes) {
      if (skip(i)) continue;
      for (int j = i; j < width; j += kLanes) {
        if (skip(j)) continue;
        if (j + 2 * kLanes < width && !skip(j + 2 * kLanes)) {
          add_gram_tile<3>(count, width, a, i, j, product);
          j += 2 * kLanes;
        } else if (j + kLanes < width && !skip(j + kLanes)) {
          add_gram_tile<2>(count, width, a, i, j, product);
          j += kLanes;
        } else {
          add_gram_tile<1>(count, width, a, i, j, product);
        }
      }
    }
  }
  for (int i = kLanes; i < width; i += kLanes) {
    for (int j = 0; j < i; j += kLanes) {
      const double* tile = product + j * width + i;
      unrolled<kLanes>([&](int p) {
        store(product + (i + p) * width + j,
              Vector{tile[p], tile[width + p], tile[2 * width + p], tile[3 * width + p]});
      });
    }
  }
}

void multiply(int rows, int width, const double* a, const double* v, double* result) {
  for (int row = 0; row < rows; ++row, a += width) result[row] = dot(width, a, v);
}

void multiply_transposed(int rows, int width, const double* a, const double* v, double* result) {
  __builtin_memset(result, 0, sizeof(double) * width);
  int row = 0;
  for (; row + 4 <= rows; row += 4, a += 4 * width) {
    const double v0 = v[row], v1 = v[row + 1], v2 = v[row + 2], v3 = v[row + 3];
    for (int j = 0; j < width; j += kLanes) {
      const Vector first = v0 * load(a + j) + v1 * load(a + width + j);
      const Vector second = v2 * load(a + 2 * width + j) + v3 * load(a + 3 * width + j);
      store(result + j, load(result + j) + (first + second));
    }
  }
  for (; row < rows; ++row, a += width) add_multiple(width, v[row], a, result);
}

// With the factors in registers.
template <int Rows>
inline void combine_rows(int width, long stride, const double* a, const double* v, double* result) {
  double factors[Rows];
  for (int row = 0; row < Rows; ++row) factors[row] = v[row];
  for (int j = 0; j < width; j += kLanes) {
    Vector total = factors[0] * load(a + j);
    for (int row = 1; row < Rows; ++row) total += factors[row] * load(a + row * stride + j);
    store(result + j, total);
  }
}

void combine(int rows, int width, int stride, const double* a, const double* v, double* result) {
  if (rows == 1) return combine_rows<1>(width, stride, a, v, result);
  if (rows == 2) return combine_rows<2>(width, stride, a, v, result);
  if (rows == 3) return combine_rows<3>(width, stride, a, v, result);
  for (int j = 0; j < width; j += kLanes) {
    Vector total = v[0] * load(a + j);
    for (long row = 1; row < rows; ++row) total += v[row] * load(a + row * stride + j);
    store(result + j, total);
  }
}

void add_outer(int rows, int width, const double* u, const double* v, double* a) {
  // Several rows share each piece of v.
  int j = 0;
  for (; rows > 2 && j + 4 * kLanes <= width; j += 4 * kLanes) {
    const Vector piece[] = {load(v + j), load(v + j + kLanes), load(v + j + 2 * kLanes),
                            load(v + j + 3 * kLanes)};
    double* to = a + j;
    for (int row = 0; row < rows; ++row, to += width) {
      const double factor = u[row];
      if (factor == 0) continue;
      for (int q = 0; q < 4; ++q) store(to + q * kLanes, load(to + q * kLanes) + factor * piece[q]);
    }
  }
  for (int row = 0; j < width && row < rows; ++row, a += width) {
    if (u[row] != 0) add_multiple(width - j, u[row], v + j, a + j);
  }
}

void contrast(int waves, int states, int width, const double* own, const double* tail,
              const double* rows, double* result) {
  for (int wave = 0; wave < waves; ++wave) {
    for (int j = 0; j < width; j += kLanes) {
      Vector sum = load(rows + (states - 1) * width + j);
      for (int k = states - 2; k >= 0; --k) {
        const Vector row = load(rows + k * width + j);
        sum += row;
        store(result + k * width + j, own[k] * row - tail[k] * sum);
      }
    }
    own += states - 1;
    tail += states - 1;
    rows += states * width;
    result += (states - 1) * width;
  }
}

}  // namespace
}  // namespace csmarkov::detail

// Cholesky's factorisation and its solves, four rows at a time. See kernels.hpp for contracts.
#pragma once

#include "kernels/dense.hpp"

namespace csmarkov::detail {
namespace {

void gather(int size, const int* chosen, int width, const double* matrix, double* part) {
  const int stride = padded(size);
  for (int j = 0; j < stride; j += kLanes) {
    int columns[kLanes];
    unrolled<kLanes>([&](int k) { columns[k] = chosen[j + k < size ? j + k : j]; });
    const Bits inside = (Bits)(Vector{0, 1, 2, 3} < static_cast<double>(size - j));
    for (long i = 0; i < j + kLanes; ++i) {
      const double* row = matrix + long{chosen[i < size ? i : j]} * width;
      const Vector entries = {row[columns[0]], row[columns[1]], row[columns[2]], row[columns[3]]};
      store(part + i * stride + j, i < size ? (Vector)(inside & (Bits)entries) : Vector{});
    }
  }
}

// Turns four rows into those of U, once the rows above have been subtracted from them. The pivots
// wait for each other, so the square roots are left until all four are known.
inline bool factorise_rows(int block, int size, double* matrix, double* inverse_diagonal) {
  const int width = padded(size);
  double* rows = matrix + block * width;
  double corner[kLanes][kLanes], ratios[kLanes][kLanes], inverses[kLanes];
  unrolled<kLanes>(
      [&](int i) { unrolled<kLanes>([&](int k) { corner[i][k] = rows[i * width + block + k]; }); });
  bool positive = true;
  unrolled<kLanes>([&](int i) {
    const double pivot = block + i < size ? corner[i][i] : 1;
    positive &= pivot > 0;
    inverses[i] = 1 / pivot;
    unrolled<kLanes>([&](int below) {
      if (below <= i) return;
      ratios[below][i] = corner[i][below] * inverses[i];
      unrolled<kLanes>([&](int k) {
        if (k >= below) corner[below][k] -= ratios[below][i] * corner[i][k];
      });
    });
  });
  if (!positive) return false;
  unrolled<kLanes>([&](int i) {
    inverse_diagonal[block + i] = inverses[i] = __builtin_sqrt(inverses[i]);
    Vector right = {};
    unrolled<kLanes>([&](int k) { right[k] = k > i ? corner[i][k] : 0; });
    store(rows + i * width + block, inverses[i] * right);
  });
  for (int j = block + kLanes; j < width; j += kLanes) {
    Vector reduced[kLanes];
    unrolled<kLanes>([&](int i) {
      reduced[i] = load(rows + i * width + j);
      unrolled<kLanes>([&](int k) {
        if (k < i) reduced[i] -= ratios[i][k] * reduced[k];
      });
    });
    unrolled<kLanes>([&](int i) { store(rows + i * width + j, inverses[i] * reduced[i]); });
  }
  return true;
}

// Subtracts the finished rows from `first` to `last` from the four that begin at `block`.
inline void subtract_rows(int first, int last, int block, int width, double* matrix) {
  const double* rows = matrix + first * width;
  int j = block;
  for (; j + kLanes < width; j += 2 * kLanes)
    add_gram_tile<2, -1>(last - first, width, rows, block, j, matrix);
  if (j < width) add_gram_tile<1, -1>(last - first, width, rows, block, j, matrix);
}

// The matrix has padded(size) rows. Entries of U left of the diagonal's block are not touched;
// those within it, and the diagonal itself, are set to zero, so that whole blocks can be used.
// A panel of finished rows is subtracted from all later ones while it is in the cache.
bool cholesky(int size, double* matrix, double* inverse_diagonal) {
  constexpr int kPanel = 48;
  const int width = padded(size);
  for (int first = 0; first < size; first += kPanel) {
    const int last = first + kPanel < size ? first + kPanel : size;
    for (int block = first; block < last; block += kLanes) {
      if (block > first) subtract_rows(first, block, block, width, matrix);
      if (!factorise_rows(block, size, matrix, inverse_diagonal)) return false;
    }
    for (int block = last; block < size; block += kLanes)
      subtract_rows(first, last, block, width, matrix);
  }
  return true;
}

void solve(int size, const double* factor, const double* inverse_diagonal, double* vector) {
  const int width = padded(size);
  for (int block = 0; block < width; block += kLanes) {
    const double* rows = factor + block * width;
    double solved[kLanes];
    unrolled<kLanes>([&](int i) {
      double left = vector[block + i];
      unrolled<kLanes>([&](int k) {
        if (k < i) left -= solved[k] * rows[k * width + block + i];
      });
      solved[i] = left * inverse_diagonal[block + i];
    });
    store(vector + block, Vector{solved[0], solved[1], solved[2], solved[3]});
    for (int j = block + kLanes; j < width; j += kLanes) {
      Vector left = load(vector + j);
      unrolled<kLanes>([&](int i) { left -= solved[i] * load(rows + i * width + j); });
      store(vector + j, left);
    }
  }
  for (int block = width - kLanes; block >= 0; block -= kLanes) {
    const double* rows = factor + block * width;
    Vector known[kLanes] = {};
    for (int j = width - kLanes; j > block; j -= kLanes)
      unrolled<kLanes>([&](int i) { known[i] += load(rows + i * width + j) * load(vector + j); });
    double solved[kLanes];
    unrolled<kLanes>([&](int up) {
      const int i = kLanes - 1 - up;
      double left = vector[block + i] - sum_lanes(known[i]);
      unrolled<kLanes>([&](int earlier) {
        const int k = kLanes - 1 - earlier;
        if (k > i) left -= rows[i * width + block + k] * solved[k];
      });
      solved[i] = left * inverse_diagonal[block + i];
    });
    store(vector + block, Vector{solved[0], solved[1], solved[2], solved[3]});
  }
}

}  // namespace
}  // namespace csmarkov::detail

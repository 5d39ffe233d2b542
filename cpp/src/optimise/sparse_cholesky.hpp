// Cholesky's method for a symmetric matrix that is mostly zeros, by Eigen.
#pragma once

#include <memory>
#include <utility>
#include <vector>

namespace csmarkov::detail {

/// Matrices are given dense, `size` x `size` with padded rows.
class SparseCholesky {
 public:
  SparseCholesky();
  ~SparseCholesky();

  /// Whether this is faster than the dense kernel.
  static bool suits(const std::vector<double>& matrix, int size);

  void load(const std::vector<double>& matrix, int size);
  /// Of the matrix plus a diagonal, with the `held` unknowns at zero. False unless it is positive.
  bool factorise(const std::vector<double>& diagonal, const std::vector<char>& held);
  /// In place.
  void solve(std::vector<double>& vector) const;
  /// v' A^-1 v, for v given as (place, value).
  double inverse_form(const std::vector<std::pair<int, double>>& vector) const;
  /// By the matrix as it was loaded.
  void multiply(const std::vector<double>& vector, std::vector<double>& result) const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace csmarkov::detail

// Small dense systems. Each of Eigen's decompositions would take seconds to compile.
#pragma once

#include <cstddef>
#include <vector>

namespace csmarkov::detail {

/// P A = L U, by elimination with partial pivoting. A singular A gives solutions that are not
/// finite.
class Lu {
 public:
  /// `matrix` holds A a row at a time.
  Lu(const double* matrix, std::size_t size);

  /// Replaces b by the solution of A x = b.
  void solve(double* b) const;
  /// Replaces b by the solution of A'x = b.
  void solve_transposed(double* b) const;

 private:
  const double* row(std::size_t index) const { return &factors_[index * size_]; }

  std::size_t size_;
  std::vector<double> factors_;
  /// Step k swapped rows k and pivots_[k].
  std::vector<std::size_t> pivots_;
};

}  // namespace csmarkov::detail

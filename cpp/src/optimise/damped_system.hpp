// Solves (H + damping * diag(metric)) x = b with some of the unknowns held at zero.
#pragma once

#include <vector>

#include "likelihood/curvature.hpp"
#include "optimise/sparse_cholesky.hpp"

namespace csmarkov::detail {

/// Where H = J'J has fewer rows in J than unknowns, it works with JJ' instead (Woodbury).
/// Many groups that share few parameters give a sparse H.
class DampedSystem {
 public:
  DampedSystem() : kernels_(kernels()) {}

  /// `curvature` and `metric` must outlive the system's use. A bent model gives a `diagonal`
  /// to add to H, which may then be sparse.
  void load(const Curvature& curvature, const Parameters& parameters, const Coordinates& along,
            const std::vector<double>& metric, bool in_data_space,
            const std::vector<double>* diagonal = nullptr);
  /// False if the damped matrix is not positive definite.
  bool factorise(double damping, const std::vector<char>& held);
  /// In place; the vector is padded.
  void solve(std::vector<double>& vector);
  /// result = H v.
  void multiply(const std::vector<double>& v, std::vector<double>& result);

 private:
  const Kernels& kernels_;
  const double *jacobian_ = nullptr, *metric_ = nullptr;
  int count_ = 0, width_ = 0, rows_ = 0;
  bool in_data_space_ = false, is_sparse_ = false;
  SparseCholesky sparse_;
  double damping_ = 0;
  std::vector<int> moving_;
  std::vector<double> matrix_, transposed_, factor_, inverse_diagonal_, short_, long_;
};

}  // namespace csmarkov::detail

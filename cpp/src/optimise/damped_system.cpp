#include "optimise/damped_system.hpp"

#include <algorithm>
#include <cmath>

#include "support/zeros.hpp"

namespace csmarkov::detail {

void DampedSystem::load(const Curvature& curvature, const Parameters& parameters,
                        const Coordinates& along, const std::vector<double>& metric,
                        bool in_data_space, const std::vector<double>* diagonal) {
  jacobian_ = curvature.jacobian().data();
  metric_ = metric.data();
  count_ = along.count();
  width_ = along.width();
  rows_ = curvature.rows();
  in_data_space_ = in_data_space;
  is_sparse_ = false;
  if (!in_data_space) {
    curvature.assemble(parameters, along, true, matrix_);
    for (std::size_t j = 0; diagonal && j < diagonal->size(); ++j)
      matrix_[j * (width_ + 1)] += (*diagonal)[j];
    is_sparse_ = diagonal && SparseCholesky::suits(matrix_, count_);
    if (is_sparse_) sparse_.load(matrix_, count_);
    return;
  }

  // The matrix is J diag(1 / metric) J'.
  const int height = padded(rows_);
  assign_zeros(transposed_, static_cast<std::size_t>(count_) * height);
  for (int j = 0; j < count_; ++j) {
    const double scale = 1 / std::sqrt(metric[j]);
    for (int row = 0; row < rows_; ++row)
      transposed_[j * height + row] = scale * jacobian_[row * width_ + j];
  }
  matrix_.resize(static_cast<std::size_t>(height) * height);
  kernels_.gram(count_, height, transposed_.data(), matrix_.data());
}

bool DampedSystem::factorise(double damping, const std::vector<char>& held) {
  damping_ = damping;
  if (is_sparse_) {
    long_.resize(count_);
    for (int j = 0; j < count_; ++j) long_[j] = damping * metric_[j];
    return sparse_.factorise(long_, held);
  }
  moving_.clear();
  for (int j = 0; j < count_; ++j) {
    if (!held[j]) moving_.push_back(j);
  }
  const int size = in_data_space_ ? rows_ : static_cast<int>(moving_.size()), stride = padded(size);
  inverse_diagonal_.resize(stride);
  if (in_data_space_) {
    factor_ = matrix_;
    for (int j = 0; j < count_; ++j) {
      if (!held[j]) continue;
      const double* column = transposed_.data() + j * stride;
      short_.resize(size);
      for (int a = 0; a < size; ++a) short_[a] = -column[a];
      kernels_.add_outer(size, stride, short_.data(), column, factor_.data());
    }
    for (int a = 0; a < size; ++a) factor_[a * stride + a] += damping;
  } else {
    factor_.resize(static_cast<std::size_t>(stride) * stride);
    kernels_.gather(size, moving_.data(), width_, matrix_.data(), factor_.data());
    for (int a = 0; a < size; ++a) factor_[a * stride + a] += damping * metric_[moving_[a]];
  }
  return kernels_.cholesky(size, factor_.data(), inverse_diagonal_.data());
}

void DampedSystem::solve(std::vector<double>& vector) {
  if (is_sparse_) return sparse_.solve(vector);
  const int moving = static_cast<int>(moving_.size());
  assign_zeros(long_, width_);
  if (in_data_space_) {
    assign_zeros(short_, padded(rows_));
    for (const int j : moving_) long_[j] = vector[j] / metric_[j];
    kernels_.multiply(rows_, width_, jacobian_, long_.data(), short_.data());
    kernels_.solve(rows_, factor_.data(), inverse_diagonal_.data(), short_.data());
    kernels_.multiply_transposed(rows_, width_, jacobian_, short_.data(), long_.data());
    for (const int j : moving_) long_[j] = (vector[j] - long_[j]) / (damping_ * metric_[j]);
    std::fill(vector.begin(), vector.end(), 0.0);
    for (const int j : moving_) vector[j] = long_[j];
    return;
  }
  for (int a = 0; a < moving; ++a) long_[a] = vector[moving_[a]];
  kernels_.solve(moving, factor_.data(), inverse_diagonal_.data(), long_.data());
  std::fill(vector.begin(), vector.end(), 0.0);
  for (int a = 0; a < moving; ++a) vector[moving_[a]] = long_[a];
}

void DampedSystem::multiply(const std::vector<double>& v, std::vector<double>& result) {
  result.resize(width_);
  if (is_sparse_) return sparse_.multiply(v, result);
  if (!in_data_space_)
    return kernels_.multiply_transposed(count_, width_, matrix_.data(), v.data(), result.data());
  short_.resize(padded(rows_));
  kernels_.multiply(rows_, width_, jacobian_, v.data(), short_.data());
  kernels_.multiply_transposed(rows_, width_, jacobian_, short_.data(), result.data());
}

}  // namespace csmarkov::detail

#include "optimise/sparse_cholesky.hpp"

#include <Eigen/SparseCholesky>
#include <algorithm>

#include "kernels/kernels.hpp"

namespace csmarkov::detail {
namespace {

/// The dense kernel does several times as much in a second, and factors fill in.
constexpr int kLeastSize = 200;
constexpr double kMostFilled = 0.12;

using Lower = Eigen::SparseMatrix<double>;

}  // namespace

struct SparseCholesky::Parts {
  Lower matrix, changed;
  Eigen::SimplicialLLT<Lower> factor;
  std::vector<char> held;
  Eigen::VectorXd work;
};

SparseCholesky::SparseCholesky() = default;
SparseCholesky::~SparseCholesky() = default;

bool SparseCholesky::suits(const std::vector<double>& matrix, int size) {
  if (size < kLeastSize) return false;
  const auto zeros = std::count(matrix.begin(), matrix.end(), 0.0);
  return static_cast<double>(matrix.size() - zeros) < kMostFilled * size * size;
}

void SparseCholesky::load(const std::vector<double>& matrix, int size) {
  if (!parts_) parts_ = std::make_unique<Parts>();
  Lower& lower = parts_->matrix;
  lower.resize(size, size);
  for (int column = 0; column < size; ++column) {
    const double* values = &matrix[std::size_t{1} * column * padded(size)];
    lower.startVec(column);
    for (int row = column; row < size; ++row) {
      if (row == column || values[row] != 0) lower.insertBack(row, column) = values[row];
    }
  }
  lower.finalize();
  parts_->factor.analyzePattern(lower);
}

bool SparseCholesky::factorise(const std::vector<double>& diagonal, const std::vector<char>& held) {
  Lower& changed = parts_->changed = parts_->matrix;
  parts_->held = held;
  for (int column = 0; column < changed.cols(); ++column) {
    for (Lower::InnerIterator entry(changed, column); entry; ++entry) {
      const bool own = entry.row() == column;
      if (own) entry.valueRef() += diagonal[column];
      if (held[column] || held[entry.row()]) entry.valueRef() = own;
    }
  }
  parts_->factor.factorize(changed);
  return parts_->factor.info() == Eigen::Success;
}

void SparseCholesky::solve(std::vector<double>& vector) const {
  Eigen::Map<Eigen::VectorXd> values(vector.data(), parts_->matrix.cols());
  for (Eigen::Index j = 0; j < values.size(); ++j) values[j] *= !parts_->held[j];
  parts_->work = parts_->factor.solve(values);
  values = parts_->work;
}

double SparseCholesky::inverse_form(const std::vector<std::pair<int, double>>& vector) const {
  Eigen::VectorXd& image = parts_->work.setZero(parts_->matrix.cols());
  for (const auto& [place, value] : vector)
    image[parts_->factor.permutationP().indices()[place]] += value;
  parts_->factor.matrixL().solveInPlace(image);
  return image.squaredNorm();
}

void SparseCholesky::multiply(const std::vector<double>& vector,
                              std::vector<double>& result) const {
  const Eigen::Index size = parts_->matrix.cols();
  Eigen::Map<Eigen::VectorXd>(result.data(), size) =
      parts_->matrix.selfadjointView<Eigen::Lower>() *
      Eigen::Map<const Eigen::VectorXd>(vector.data(), size);
}

}  // namespace csmarkov::detail

#include "likelihood/jacobian_blocks.hpp"

#include <algorithm>
#include <utility>

namespace csmarkov::detail {
namespace {

/// A block also closes once its own columns outnumber the shared by so many.
constexpr std::size_t kSpareColumns = 8;

}  // namespace

void JacobianBlocks::begin(const std::vector<int>& shared, int count, std::vector<double>& matrix,
                           bool keep) {
  matrix_ = &matrix;
  shared_ = shared.size();
  keep_ = keep;
  block_ = {0, 0, shared, std::move(block_.values)};
  columns_.assign(count, -1);
  own_.clear();
  shared_rows_.clear();
  for (; !kept_.empty(); kept_.pop_back()) spare_.push_back(std::move(kept_.back()));
}

void JacobianBlocks::add_own(int coordinate, double value) {
  int& column = columns_[coordinate];
  if (column < 0) {
    column = static_cast<int>(block_.coordinates.size());
    block_.coordinates.push_back(coordinate);
  }
  own_.push_back({block_.rows, column, value});
}

void JacobianBlocks::end_row(const double* shared) {
  shared_rows_.push_back(shared);
  const bool is_wide = block_.coordinates.size() > 2 * shared_ + kSpareColumns;
  if (++block_.rows == kMostRows || (is_wide && block_.rows >= kMostRows / 8)) flush();
}

void JacobianBlocks::flush() {
  const std::size_t width = block_.width(), count = block_.coordinates.size();
  const std::size_t stride = padded(static_cast<int>(columns_.size()));
  if (block_.rows > 0 && count > 0) {
    block_.values.resize(block_.rows * width);
    for (int row = 0; row < block_.rows; ++row) {
      double* values = &block_.values[row * width];
      std::fill(std::copy_n(shared_rows_[row], shared_, values), values + width, 0);
    }
    for (const auto [row, column, value] : own_) block_.values[row * width + column] += value;
    product_.resize(width * width);
    kernels().gram(block_.rows, block_.width(), block_.values.data(), product_.data());
    for (std::size_t i = 0; i < count; ++i) {
      if (block_.coordinates[i] < 0) continue;
      double* row = &(*matrix_)[block_.coordinates[i] * stride];
      for (std::size_t j = 0; j < count; ++j) {
        if (block_.coordinates[j] >= 0) row[block_.coordinates[j]] += product_[i * width + j];
      }
    }
    if (keep_) {
      kept_.push_back(
          {block_.first_row, block_.rows, block_.coordinates, std::move(block_.values)});
      block_.values.clear();
      if (!spare_.empty()) {
        block_.values.swap(spare_.back().values);
        spare_.pop_back();
      }
    }
  }
  for (std::size_t j = shared_; j < count; ++j) columns_[block_.coordinates[j]] = -1;
  block_.first_row += std::exchange(block_.rows, 0);
  block_.coordinates.resize(shared_);
  own_.clear();
  shared_rows_.clear();
}

}  // namespace csmarkov::detail

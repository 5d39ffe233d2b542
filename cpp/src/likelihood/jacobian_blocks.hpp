// A Jacobian whose rows all depend on some shared coordinates, and each on a few of its own.
// Neighbouring rows are gathered in small dense blocks, which the Gram kernel can take.
#pragma once

#include <vector>

#include "kernels/kernels.hpp"

namespace csmarkov::detail {

/// Some consecutive rows, along the only coordinates on which they depend.
struct JacobianBlock {
  int first_row = 0, rows = 0;
  /// By column; -1 for one that is no coordinate.
  std::vector<int> coordinates;
  /// Rows x padded columns.
  std::vector<double> values;

  int width() const { return padded(static_cast<int>(coordinates.size())); }
};

/// Takes rows one at a time, and adds their J'J to a matrix.
class JacobianBlocks {
 public:
  static constexpr int kMostRows = 128;

  /// The matrix has padded(count) columns, and must last until the last flush().
  void begin(const std::vector<int>& shared, int count, std::vector<double>& matrix, bool keep);
  /// Adds to the row in hand.
  void add_own(int coordinate, double value);
  /// Ends it, with its values along the shared coordinates, which must last for kMostRows more
  /// rows.
  void end_row(const double* shared);
  void flush();

  /// Since begin(), if they were to be kept.
  const std::vector<JacobianBlock>& kept() const { return kept_; }

 private:
  struct Entry {
    int row, column;
    double value;
  };

  std::vector<double>* matrix_ = nullptr;
  std::size_t shared_ = 0;
  bool keep_ = false;
  JacobianBlock block_;
  /// By coordinate: its column in the block, or -1.
  std::vector<int> columns_;
  std::vector<Entry> own_;
  std::vector<const double*> shared_rows_;
  std::vector<double> product_;
  /// The second holds earlier ones, for their storage.
  std::vector<JacobianBlock> kept_, spare_;
};

}  // namespace csmarkov::detail

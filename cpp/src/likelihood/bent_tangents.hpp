// The first and second derivatives of a bent model's waves and pieces, carried forwards.
//
// There may be thousands of coordinates, but a node depends only on the shared ones (the matrices,
// the errors and the dense coefficients) and on a few of its path's own (its start, and its groups'
// indexed coefficients). So a tangent has a column for each shared one, and then a stack of the
// path's.
#pragma once

#include <unordered_map>
#include <vector>

#include "likelihood/coordinates.hpp"
#include "likelihood/jacobian_blocks.hpp"
#include "likelihood/objective.hpp"
#include "support/aligned.hpp"

namespace csmarkov::detail {

/// The factors of Curvature's rows, by wave and state but the last, and by piece.
struct RowWeights {
  const std::vector<double>&own, &tail, &pieces;
  /// By wave, if any is merged: the factor that takes the place of those, or nothing.
  const std::vector<std::vector<double>>& merged;

  /// From the derivatives of some consecutive waves' shares, to their rows.
  void weigh(int wave, int count, int states, int width, const double* shares, double* rows) const;
};

class BentTangents {
 public:
  explicit BentTangents(const Objective& objective);

  /// Adds J'J to the width x width matrix, and if `exact` the outputs' second derivatives. The
  /// objective's value and gradient must have just been taken.
  void add_curvature(const Parameters& parameters, const Coordinates& along,
                     const RowWeights& weights, bool exact, std::vector<double>& matrix);
  /// The waves' rows of that J. Those of pieces are not kept.
  const std::vector<JacobianBlock>& wave_blocks() const { return waves_.kept(); }

  /// The columns of a tangent, and the multiplications in add_curvature(), roughly.
  double typical_width() const;
  double work() const;

 private:
  /// A wave's slope along one of a path's own coordinates.
  struct OwnSlope {
    int row, coordinate;
    double value;
  };

  /// A baseline hazard's tangent, and the coordinates of its own columns.
  struct Loan {
    std::vector<double> tangent;
    std::vector<int> own;
  };

  void choose_columns();
  int column_of(int coordinate);
  void drop_own(std::size_t count);
  void add_entry(int parameter, double value, double* tangent);
  void add_slopes(const BentRow& row, int offset, double factor, double* tangent);
  /// A Length is a number, or a constant of with_length().
  template <class Length>
  void add_probability(const BentRow& row, Length length, int offset, int entry, double mass,
                       double* tangent);
  template <class Length>
  void add_second(const BentRow& row, Length length, int offset, double mass, const double* from);
  void start(const Node& node, double* to);
  template <class Length>
  void step(const Node& node, Length states, const double* from, double* to);
  void read(const Node& node, const double* from, double* to);
  void survive(int index, const double* from, double* to);
  void lend(int index, const double* baseline);
  void borrow(int lender, double* baseline);
  void tap(const Node& node, const double* tangents, const RowWeights& weights);
  void add_waves(std::size_t rows);

  const Objective& objective_;
  const Layout& layout_;
  const Cells& cells_;
  const Kernels& kernels_;
  /// The most own columns that a path can have.
  int most_own_ = 0;

  // Those of the call in hand.
  const Parameters* parameters_ = nullptr;
  const Coordinates* along_ = nullptr;
  std::vector<double>* matrix_ = nullptr;
  bool exact_ = false;

  int width_ = 0;
  /// The coordinates of the shared columns and of the stack; and by coordinate, its column or -1.
  std::vector<int> shared_, own_, columns_;
  /// By coefficient that begins an effect: the column of its first dense covariate.
  std::vector<int> dense_columns_;
  /// By node: the height of its stack.
  std::vector<int> heights_;
  /// Half of the second derivatives, as columns x columns; the other half is its transpose.
  AlignedRows mixed_;
  AlignedRows buffers_, slopes_, shifted_, scaled_, sums_, wave_rows_, piece_rows_;
  std::vector<OwnSlope> wave_slopes_;
  /// By the node that lends.
  std::unordered_map<int, Loan> loans_;
  JacobianBlocks waves_, pieces_;
};

inline int BentTangents::column_of(int coordinate) {
  int& column = columns_[coordinate];
  if (column < 0) {
    column = static_cast<int>(shared_.size() + own_.size());
    own_.push_back(coordinate);
  }
  return column;
}

}  // namespace csmarkov::detail

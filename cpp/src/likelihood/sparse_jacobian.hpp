// The weighted derivatives of a bent model's waves and pieces.
//
// Each depends on few of what may be thousands of parameters. So each is carried back along its own
// path through the circuit, and neighbours are gathered in small dense blocks.
#pragma once

#include <vector>

#include "likelihood/coordinates.hpp"
#include "likelihood/objective.hpp"

namespace csmarkov::detail {

/// Some consecutive rows of a Jacobian, along the only coordinates on which they depend.
struct JacobianBlock {
  int first_row = 0, rows = 0;
  std::vector<int> coordinates;
  /// Rows x padded coordinates.
  std::vector<double> values;

  int width() const { return padded(static_cast<int>(coordinates.size())); }
};

/// The factors of Curvature's rows, by wave and state but the last, and by piece.
struct RowWeights {
  const std::vector<double>&own, &tail, &pieces;
};

class SparseJacobian {
 public:
  explicit SparseJacobian(const Objective& objective);

  /// Adds J'J to the width x width matrix. The objective must have just been evaluated.
  void add_gram(const Parameters& parameters, const Coordinates& along, const RowWeights& weights,
                std::vector<double>& matrix);
  /// The waves' rows of that J. Those of pieces are not kept.
  const std::vector<JacobianBlock>& wave_blocks() const { return blocks_; }

  /// Multiplications in add_gram(), and the coordinates that a block has, roughly.
  double work() const;
  double typical_width() const;

 private:
  struct Path {
    int node;
    double share;
  };

  /// `Lanes` is their number where it is known at compile time, and 0 otherwise.
  template <int Lanes>
  void carry_back(const Path& path, bool by_state, const Parameters& parameters);
  template <int Lanes>
  void add_row(const BentRow& row, int offset, const Parameters& parameters);
  void touch(int parameter);
  void gather(const Coordinates& along);
  void flush(bool keep, const Coordinates& along, std::vector<double>& matrix);

  const Objective& objective_;
  const Layout& layout_;
  /// By term of the circuit: its taps, from first_path_[term].
  std::vector<Path> paths_;
  std::vector<int> first_path_;
  double steps_ = 0;
  /// By history: whether more than one move is open.
  std::vector<char> has_choice_;

  /// A term's rows lie side by side, in so many lanes.
  int lanes_ = 1;
  std::vector<double> seeds_, adjoint_, earlier_, by_entry_;
  /// Lanes x parameters, and the parameters that the term has touched.
  std::vector<double> by_parameter_;
  std::vector<char> is_touched_;
  std::vector<int> touched_;

  /// The block being filled, as coordinates x kBlockRows; and each coordinate's place in it, or -1.
  JacobianBlock block_;
  std::vector<double> columns_, product_;
  std::vector<int> places_;
  std::vector<JacobianBlock> blocks_;
};

}  // namespace csmarkov::detail

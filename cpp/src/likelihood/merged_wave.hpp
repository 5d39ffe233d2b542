// A wave in which some people are known only to be in a set of states.
//
// Its cells are the labels with a count, and the states that none of those covers. A cell has the
// probability q, the sum of its states' shares, and the log-likelihood is the sum of count * ln q.
// Cells may overlap, if which label a person gets does not depend on the state within it.
#pragma once

#include <vector>

#include "csmarkov/study.hpp"

namespace csmarkov::detail {

class MergedWave {
 public:
  struct Cell {
    int label;
    std::vector<int> members;
    /// The reference is its probability under the shares that fit this wave best.
    double count, reference = 0;

    double probability(const double* shares) const;
  };

  /// `counts` are by label.
  static bool is_merged(const Study& study, const double* counts);
  /// `guess` divides the sets of which the wave says no more. Null divides them evenly.
  MergedWave(const Study& study, const double* counts, const double* guess = nullptr);

  const std::vector<Cell>& cells() const { return cells_; }
  const std::vector<double>& best_shares() const { return shares_; }
  /// The number of independent shares that it shows.
  int rank() const;
  /// A triangular matrix R of size states - 1, for which |R d|^2 is the wave's curvature along
  /// changes d in all the shares but the last. If not `exact`, that is its expectation.
  void factorise(const double* shares, bool exact, std::vector<double>& factor) const;

 private:
  void divide_sets(const double* guess);
  double largest_slope(std::vector<double>& slopes) const;
  template <class Weight>
  void triangulate(Weight weight, double negligible, std::vector<double>& factor) const;

  int states_;
  double size_ = 0;
  std::vector<Cell> cells_;
  std::vector<double> shares_;
};

}  // namespace csmarkov::detail

// The curvature of many states' waves at a sparse point, without a Jacobian. See
// kernels/round_trip.hpp.
#pragma once

#include <vector>

#include "likelihood/coordinates.hpp"
#include "likelihood/objective.hpp"
#include "support/aligned.hpp"

namespace csmarkov::detail {

class SparseCurvature {
 public:
  explicit SparseCurvature(const Objective& objective) : objective_(objective) {}

  /// Whether the objective is of plain waves alone, so that every node holds every history.
  static bool suits(const Objective& objective);

  /// Writes the width x width matrix: D' diag(precisions) D for the outputs' derivatives D, and if
  /// `exact` their second derivatives. The objective's value and gradient must have just been
  /// taken.
  void compute(const Parameters& parameters, const Coordinates& along,
               const std::vector<double>& precisions, bool exact, std::vector<double>& matrix);
  /// The multiplications in that, roughly.
  double work(double count) const;

 private:
  /// Lists of things, each under a key.
  struct Lists {
    /// `for_each` is called twice, with a function that takes a key, a number and a probability.
    template <class ForEach>
    void gather(int keys, ForEach for_each);
    Links links() const { return {first.data(), numbers.data(), probabilities.data()}; }

    std::vector<int> first, numbers;
    std::vector<double> probabilities;
  };

  int block_of(int parameter) const;
  void list_links(const Parameters& parameters);
  void list_users();
  void list_directions(const Coordinates& along);

  const Objective& objective_;
  Lists into_, out_of_, users_;
  std::vector<int> blocks_, positive_;
  std::vector<Direction> directions_;
  AlignedRows tangents_, adjoints_, outputs_;
};

}  // namespace csmarkov::detail

// Second derivatives of the objective along the directions that keep each simplex's sum.
#pragma once

#include <vector>

#include "likelihood/objective.hpp"

namespace csmarkov::detail {

/// Each simplex's largest entry is its pivot, and pays for changes in the others.
struct Coordinates {
  /// Takes every allowed entry but the pivots. With `skip_blocked`, also leaves out those at zero
  /// whose slope holds them there.
  void choose(const Layout& layout, const Parameters& parameters,
              const std::vector<double>& gradient, bool skip_blocked);

  int count() const { return static_cast<int>(entries.size()); }
  int width() const { return padded(count()); }

  /// By coordinate: its parameter, and the objective's slope (padded).
  std::vector<int> entries;
  std::vector<double> slopes;
  /// By parameter: its coordinate or -1, its simplex's pivot, and its simplex's coordinates.
  std::vector<int> column, pivot;
  std::vector<Simplex> siblings;
};

enum class CurvatureKind {
  kExpected,  ///< Fisher's information for waves, outer products of scores for pieces.
  kExact,     ///< The Hessian.
};

/// The curvature is J'J, where J holds weighted derivatives of the outputs, plus the terms of
/// direct counts and penalties and, if exact, the second derivatives of the outputs.
class Curvature {
 public:
  explicit Curvature(Objective& objective) : objective_(objective), kernels_(kernels()) {}

  /// Computes J. The objective's value and gradient must have just been taken at `parameters`.
  void linearise(const Parameters& parameters, const Coordinates& along, CurvatureKind kind);

  /// A wave's probabilities sum to one, so it has one row fewer than states.
  int rows() const;
  const std::vector<double>& jacobian() const { return jacobian_; }
  /// Whether J'J is the whole of the expected curvature.
  bool is_least_squares() const;
  /// Writes the width x width matrix.
  void assemble(const Parameters& parameters, const Coordinates& along, bool with_penalty,
                std::vector<double>& matrix) const;
  /// The change in the outputs since linearise(), weighted as the rows of J are.
  void weighted_change(std::vector<double>& result);

 private:
  void weigh_outputs();

  Objective& objective_;
  const Kernels& kernels_;
  CurvatureKind kind_ = CurvatureKind::kExpected;
  std::vector<double> buffers_, raw_, jacobian_, mixed_;
  std::vector<double> outputs_, own_, tail_, piece_factors_;
};

}  // namespace csmarkov::detail

// Second derivatives of the objective along the directions that keep each simplex's sum.
#pragma once

#include <vector>

#include "likelihood/bent_tangents.hpp"
#include "likelihood/sparse_curvature.hpp"

namespace csmarkov::detail {

enum class CurvatureKind {
  kExpected,  ///< Fisher's information for waves, outer products of scores for pieces.
  kExact,     ///< The Hessian.
};

/// The curvature is J'J, where J holds weighted derivatives of the outputs, plus the terms of
/// direct counts and penalties and, if exact, the second derivatives of the outputs.
/// A bent model keeps only the waves' rows of J, and a sparse one none.
class Curvature {
 public:
  explicit Curvature(Objective& objective)
      : objective_(objective), kernels_(kernels()), bent_(objective), sparse_(objective) {}

  /// Computes J. The objective's value and gradient must have just been taken at `parameters`.
  void linearise(const Parameters& parameters, const Coordinates& along, CurvatureKind kind);
  /// In place of that, for an objective that suits SparseCurvature. Only assemble() may follow.
  void linearise_sparse(const Parameters& parameters, const Coordinates& along, CurvatureKind kind);

  /// A wave's probabilities sum to one, so it has one row fewer than states.
  int rows() const;
  /// Unless the model is bent.
  const std::vector<double>& jacobian() const { return jacobian_; }
  const BentTangents& bent() const { return bent_; }
  const SparseCurvature& sparse() const { return sparse_; }
  /// result = J v, and result = J'v.
  void multiply(const std::vector<double>& v, std::vector<double>& result) const;
  void multiply_transposed(const std::vector<double>& v, std::vector<double>& result) const;
  /// Whether J'J is the whole of the expected curvature.
  bool is_least_squares() const;
  /// Writes the width x width matrix. Blocks' shrinkage and outside evidence always count.
  void assemble(const Parameters& parameters, const Coordinates& along, bool with_penalty,
                std::vector<double>& matrix) const;
  /// The change in the outputs since linearise(), weighted as the rows of J are.
  void weighted_change(std::vector<double>& result);

 private:
  template <class Visit>
  void for_each_wave(Visit visit) const;
  void weigh_outputs();
  void list_units(const Coordinates& along);
  RowWeights row_weights() const { return {own_, tail_, piece_factors_, merged_factors_}; }
  void linearise_bent(const Parameters& parameters, const Coordinates& along);

  Objective& objective_;
  const Kernels& kernels_;
  BentTangents bent_;
  SparseCurvature sparse_;
  bool has_jacobian_ = false;
  int width_ = 0;
  CurvatureKind kind_ = CurvatureKind::kExpected;
  /// Without a Jacobian, the whole curvature but for penalties.
  std::vector<double> information_;
  AlignedRows buffers_, units_, raw_, mixed_;
  std::vector<Spans> spans_;
  std::vector<double> jacobian_, outputs_, precisions_, own_, tail_, piece_factors_;
  std::vector<std::vector<double>> merged_factors_;
};

}  // namespace csmarkov::detail

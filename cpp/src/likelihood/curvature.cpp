#include "likelihood/curvature.hpp"

#include <algorithm>
#include <cmath>

#include "support/zeros.hpp"

namespace csmarkov::detail {
namespace {

// The curvature of strength / 2 * (a - b)^2.
void add_difference(const Coordinates& along, int a, int b, double strength,
                    std::vector<double>& matrix) {
  along.add_outer(a, a, strength, matrix);
  along.add_outer(b, b, strength, matrix);
  along.add_outer(a, b, -strength, matrix);
  along.add_outer(b, a, -strength, matrix);
}

void add_penalty(const Layout& layout, const Coordinates& along, std::vector<double>& matrix) {
  for (int i = 0; i < static_cast<int>(layout.penalty_strength.size()); ++i) {
    if (layout.penalty_strength[i] > 0)
      along.add_outer(i, i, 2 * layout.penalty_strength[i], matrix);
  }
  if (layout.smoothing == 0) return;
  for (int next = layout.matrix_offset(1), i = 0; next < layout.matrix_entries; ++next, ++i) {
    add_difference(along, i, next, 2 * layout.smoothing, matrix);
  }
}

}  // namespace

int Curvature::rows() const {
  return objective_.first_direct_output() - static_cast<int>(objective_.waves().size());
}

bool Curvature::is_least_squares() const {
  return !objective_.layout().bent && !objective_.layout().penalised() &&
         !objective_.layout().estimates_errors() && objective_.direct_parameters().empty();
}

// Calls visit(wave, variance), where variance(k) is one over the curvature in its share k.
template <class Visit>
void Curvature::for_each_wave(Visit visit) const {
  const int states = objective_.layout().states,
            waves = static_cast<int>(objective_.waves().size());
  const double *output = objective_.outputs().data(), *weight = objective_.output_weights().data();
  for (int wave = 0; wave < waves; ++wave, output += states, weight += states) {
    double size = 0;
    for (int k = 0; k < states; ++k) size += weight[k];
    const double inverse_size = 1 / size;
    visit(wave, [&](int k) {
      if (kind_ == CurvatureKind::kExpected) {
        return std::max(output[k], weight[k] > 0 ? 1e-100 : 1e-6) * inverse_size;
      }
      return weight[k] > 0 ? std::max(output[k] * output[k], 1e-100) / weight[k]
                           : 1e6 * inverse_size;
    });
  }
}

// For changes d that sum to zero, and variances v with tails V_k = v_k + v_k+1 + ...,
//   sum d_k^2 / v_k = sum over k < N - 1 of (d_k - (v_k / V_k) (d_k + ...))^2 V_k / (v_k V_k+1).
void Curvature::weigh_outputs() {
  const int states = objective_.layout().states,
            waves = static_cast<int>(objective_.waves().size());
  outputs_ = objective_.outputs();
  own_.resize(waves * (states - 1));
  tail_.resize(own_.size());
  for_each_wave([&](int wave, const auto& variance) {
    double later = variance(states - 1);
    for (int k = states - 2; k >= 0; --k) {
      const double own = variance(k), tail = own + later;
      const double factor = 1 / std::sqrt(own * later * tail);
      own_[wave * (states - 1) + k] = factor * tail;
      tail_[wave * (states - 1) + k] = factor * own;
      later = tail;
    }
  });
  merged_factors_.resize(objective_.merged_waves().empty() ? 0 : waves);
  for (std::vector<double>& factor : merged_factors_) factor.clear();
  for (const auto& [place, wave] : objective_.merged_waves())
    wave.factorise(&outputs_[place * states], kind_ == CurvatureKind::kExact,
                   merged_factors_[place]);
  piece_factors_.resize(objective_.pieces());
  for (int i = 0, output = waves * states; i < objective_.pieces(); ++i, ++output)
    piece_factors_[i] = std::sqrt(objective_.output_weights()[output]) / outputs_[output];
}

void Curvature::linearise_sparse(const Parameters& parameters, const Coordinates& along,
                                 CurvatureKind kind) {
  kind_ = kind;
  has_jacobian_ = false;
  precisions_.clear();
  for_each_wave([&](int, const auto& variance) {
    for (int k = 0; k < objective_.layout().states; ++k) precisions_.push_back(1 / variance(k));
  });
  sparse_.compute(parameters, along, precisions_, kind == CurvatureKind::kExact, information_);
}

void Curvature::list_units(const Coordinates& along) {
  const Layout& layout = objective_.layout();
  assign_zeros(units_, 2 * kLanes * layout.matrix_entries);
  for (int row = 0; row < layout.matrix_entries; row += layout.states) {
    for (int j = along.before[row]; j < along.before[row + layout.states]; ++j) {
      const int lane = j - along.before[row] / kLanes * kLanes;
      units_[2 * kLanes * along.entries[j] + lane] = 1;
      units_[2 * kLanes * along.pivot[row] + lane] = -1;
    }
  }
}

void Curvature::linearise_bent(const Parameters& parameters, const Coordinates& along) {
  const bool exact = kind_ == CurvatureKind::kExact;
  weigh_outputs();
  assign_zeros(information_, static_cast<std::size_t>(width_) * width_);
  bent_.add_curvature(parameters, along, row_weights(), exact, information_);
  objective_.counted().add_curvature([&](const auto& columns, const auto& matrix) {
    auto value = matrix.begin();
    for (const int a : columns) {
      for (const int b : columns) along.add_outer(a, b, *value++, information_);
    }
  });
  if (!exact || objective_.counted().size() == 0) return;
  // Their information is their Hessian in the logarithms of the entries.
  std::vector<double> slopes(parameters.size());
  objective_.counted().add_gradient(slopes);
  for (int i = 0; i < objective_.layout().probabilities; ++i) {
    if (parameters[i] > 0)
      along.add_outer(i, i, -slopes[i] / std::max(parameters[i], 1e-100), information_);
  }
}

void Curvature::linearise(const Parameters& parameters, const Coordinates& along,
                          CurvatureKind kind) {
  const Layout& layout = objective_.layout();
  const std::size_t width = width_ = along.width();
  kind_ = kind;
  has_jacobian_ = !layout.bent;
  if (layout.bent) return linearise_bent(parameters, along);
  const int waves = static_cast<int>(objective_.waves().size());
  const bool exact = kind == CurvatureKind::kExact;
  buffers_.resize(width * objective_.circuit().buffers * layout.histories);
  spans_.resize(objective_.circuit().buffers);
  if (layout.states <= kMostSpecialised) list_units(along);
  assign_zeros(raw_, width * objective_.first_direct_output());
  jacobian_.resize(width * rows());
  if (exact) assign_zeros(mixed_, width * layout.size);
  kernels_.circuit(layout.states)
      .tangents(objective_.tape(), parameters.data(),
                {along.width(), along.entries.data(), along.column.data(), along.pivot.data(),
                 along.before.data(), units_.data(), buffers_.data(), spans_.data(), raw_.data(),
                 exact ? mixed_.data() : nullptr});
  weigh_outputs();
  row_weights().weigh(0, waves, layout.states, along.width(), raw_.data(), jacobian_.data());
  const double* from = raw_.data() + width * waves * layout.states;
  double* to = jacobian_.data() + width * own_.size();
  for (const double factor : piece_factors_) {
    for (std::size_t j = 0; j < width; ++j) *to++ = factor * *from++;
  }
}

void Curvature::assemble(const Parameters& parameters, const Coordinates& along, bool with_penalty,
                         std::vector<double>& matrix) const {
  const int width = along.width();
  const Layout& layout = objective_.layout();
  if (!has_jacobian_) {
    matrix = information_;
  } else {
    matrix.resize(static_cast<std::size_t>(width) * width);
    kernels_.gram(rows(), width, jacobian_.data(), matrix.data());
  }
  const double* weight = objective_.output_weights().data() + objective_.first_direct_output();
  for (const int entry : objective_.direct_parameters()) {
    along.add_outer(entry, entry, *weight++ / (parameters[entry] * parameters[entry]), matrix);
  }
  for (int i = layout.probabilities; i < layout.first_strength; ++i) {
    const int block = layout.block_of(i);
    if (block >= 0) along.add_outer(i, i, parameters[layout.first_strength + block], matrix);
  }
  if (with_penalty) {
    add_penalty(layout, along, matrix);
    const LabelTie tie = objective_.label_tie();
    tie.for_each_excess(parameters, [&](int error, int truth, double) {
      add_difference(along, error, truth, tie.strength(), matrix);
    });
  } else {
    for (const Evidence& known : layout.evidence)
      along.add_outer(known.entry, known.entry, 2 * known.strength, matrix);
  }
  if (kind_ != CurvatureKind::kExact || !has_jacobian_) return;
  for (int i = 0; i < along.count(); ++i) {
    const double* raised = mixed_.data() + static_cast<std::size_t>(along.entries[i]) * width;
    const double* lowered =
        mixed_.data() + static_cast<std::size_t>(along.pivot[along.entries[i]]) * width;
    for (int j = 0; j < along.count(); ++j) {
      matrix[i * width + j] += raised[j] - lowered[j];
      matrix[j * width + i] += raised[j] - lowered[j];
    }
  }
}

void Curvature::multiply(const std::vector<double>& v, std::vector<double>& result) const {
  assign_zeros(result, rows());
  if (!objective_.layout().bent)
    return kernels_.multiply(rows(), width_, jacobian_.data(), v.data(), result.data());
  std::vector<double> part;
  for (const JacobianBlock& block : bent_.wave_blocks()) {
    assign_zeros(part, block.width());
    for (std::size_t j = 0; j < block.coordinates.size(); ++j) {
      if (block.coordinates[j] >= 0) part[j] = v[block.coordinates[j]];
    }
    kernels_.multiply(block.rows, block.width(), block.values.data(), part.data(),
                      &result[block.first_row]);
  }
}

void Curvature::multiply_transposed(const std::vector<double>& v,
                                    std::vector<double>& result) const {
  assign_zeros(result, width_);
  if (!objective_.layout().bent)
    return kernels_.multiply_transposed(rows(), width_, jacobian_.data(), v.data(), result.data());
  std::vector<double> part;
  for (const JacobianBlock& block : bent_.wave_blocks()) {
    part.resize(block.width());
    kernels_.multiply_transposed(block.rows, block.width(), block.values.data(),
                                 &v[block.first_row], part.data());
    for (std::size_t j = 0; j < block.coordinates.size(); ++j) {
      if (block.coordinates[j] >= 0) result[block.coordinates[j]] += part[j];
    }
  }
}

void Curvature::weighted_change(std::vector<double>& result) {
  const int states = objective_.layout().states;
  const double *now = objective_.outputs().data(), *before = outputs_.data();
  assign_zeros(result, padded(rows()));
  std::size_t row = 0;
  for (; row < own_.size(); row += states - 1, now += states, before += states) {
    double sum = now[states - 1] - before[states - 1];
    for (int k = states - 2; k >= 0; --k) {
      sum += now[k] - before[k];
      result[row + k] = own_[row + k] * (now[k] - before[k]) - tail_[row + k] * sum;
    }
  }
  for (const auto& merged : objective_.merged_waves()) {
    const std::size_t size = states - 1, place = merged.first;
    const double* factor = merged_factors_[place].data();
    for (std::size_t i = place * size; i < (place + 1) * size; ++i) {
      result[i] = 0;
      for (std::size_t k = place * states; k < place * states + size; ++k)
        result[i] += *factor++ * (objective_.outputs()[k] - outputs_[k]);
    }
  }
  for (const double factor : piece_factors_) result[row++] = factor * (*now++ - *before++);
}

}  // namespace csmarkov::detail

#include "inference/ellipsoid_step.hpp"

#include <algorithm>
#include <cmath>
#include "optimise/descent.hpp"

namespace csmarkov::detail {
namespace {

/// Rounding can release and hold a coordinate for ever. Any round's step is a usable one.
constexpr int kMostReleases = 8;

}  // namespace

// With the held coordinates at their floors, let u minimise m(d) = g'd + d'Bd / 2, and v = B^-1 a.
// Then m(u - t v) = m(u) + t^2 a'v / 2.
bool EllipsoidStep::solve_face(const Ellipsoid& model, double greatest_tilt) {
  free_.clear();
  for (int j = 0; j < count_; ++j) {
    if (!held_[j]) free_.push_back(j);
  }
  double least = 0;
  product_ = model.g;
  for (int j = 0; j < count_; ++j) {
    if (!held_[j] || step_[j] == 0) continue;
    const double* row = &model.b[j * width_];
    least += step_[j] * (product_[j] + row[j] * step_[j] / 2);
    kernels_.add_outer(1, width_, &step_[j], row, product_.data());
  }
  const int size = static_cast<int>(free_.size()), stride = padded(size);
  factor_.resize(stride * stride);
  kernels_.gather(size, free_.data(), width_, model.b.data(), factor_.data());
  inverse_diagonal_.resize(stride);
  target_.assign(stride, 0);
  outwards_.assign(stride, 0);
  for (int i = 0; i < size; ++i) {
    target_[i] = -product_[free_[i]];
    outwards_[i] = model.a[free_[i]];
  }
  if (!kernels_.cholesky(size, factor_.data(), inverse_diagonal_.data())) return false;
  kernels_.solve(size, factor_.data(), inverse_diagonal_.data(), target_.data());
  kernels_.solve(size, factor_.data(), inverse_diagonal_.data(), outwards_.data());
  double variance = 0;
  for (int i = 0; i < size; ++i) {
    least += product_[free_[i]] * target_[i] / 2;
    variance += model.a[free_[i]] * outwards_[i];
  }
  const double spare = model.room - least;
  tilt_ = spare > 0 ? std::min(std::sqrt(2 * spare / std::abs(variance)), greatest_tilt) : 0;
  for (int i = 0; i < size; ++i) target_[i] -= tilt_ * outwards_[i];
  return std::isfinite(least + variance);
}

// Moves towards the face's answer, and holds what reaches its floor first. False if anything did.
bool EllipsoidStep::advance(const Ellipsoid& model) {
  const auto share_to_floor = [&](std::size_t i) {
    const double floor = model.floors[free_[i]], now = step_[free_[i]];
    return target_[i] < floor ? (now - floor) / (now - target_[i]) : kInfinity;
  };
  double share = 1;
  for (std::size_t i = 0; i < free_.size(); ++i) share = std::min(share, share_to_floor(i));
  bool arrived = true;
  for (std::size_t i = 0; i < free_.size(); ++i) {
    const int j = free_[i];
    held_[j] = share_to_floor(i) <= share;
    arrived &= !held_[j];
    const double moved = step_[j] + share * (target_[i] - step_[j]);
    step_[j] = held_[j] ? model.floors[j] : std::max(moved, model.floors[j]);
  }
  return arrived;
}

// Frees the coordinates whose multipliers are negative. False if there are none.
bool EllipsoidStep::release(const Ellipsoid& model) {
  bool released = false;
  for (int j = 0; j < count_; ++j) {
    if (!held_[j]) continue;
    double curved;
    kernels_.multiply(1, width_, &model.b[j * width_], step_.data(), &curved);
    held_[j] = model.g[j] + tilt_ * model.a[j] + curved >= 0;
    released |= !held_[j];
  }
  return released;
}

bool EllipsoidStep::solve(const Ellipsoid& model, double greatest_tilt, Monitor& monitor) {
  count_ = static_cast<int>(model.floors.size());
  width_ = padded(count_);
  step_.assign(width_, 0);
  held_.resize(count_);
  for (int j = 0; j < count_; ++j) held_[j] = model.floors[j] == 0;
  for (int releases = 0;;) {
    monitor.check();
    if (!solve_face(model, greatest_tilt)) return false;
    if (advance(model) && (releases++ == kMostReleases || !release(model))) return true;
  }
}

}  // namespace csmarkov::detail

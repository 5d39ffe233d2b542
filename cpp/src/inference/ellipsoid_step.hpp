// The furthest step in one direction within an ellipsoid, with floors under its coordinates.
#pragma once

#include <vector>

#include "kernels/kernels.hpp"
#include "support/parallel.hpp"

namespace csmarkov::detail {

/// Minimise a'd, subject to g'd + d'Bd / 2 <= room and d >= floors, where no floor is above zero.
/// B and the vectors are padded, but for the floors.
struct Ellipsoid {
  std::vector<double> a, g, b, floors;
  double room = 0;
};

/// An active-set method. The answer minimises (g + t a)'d + d'Bd / 2 over the floors, for the tilt
/// t that fills the room. If no step fits in the room, t is zero.
class EllipsoidStep {
 public:
  /// `greatest_tilt` is for when the floors stop the step first. False unless B is positive.
  bool solve(const Ellipsoid& model, double greatest_tilt, Monitor& monitor);

  const std::vector<double>& step() const { return step_; }
  double tilt() const { return tilt_; }

 private:
  bool solve_face(const Ellipsoid& model, double greatest_tilt);
  bool advance(const Ellipsoid& model);
  bool release(const Ellipsoid& model);

  const Kernels& kernels_ = kernels();
  int count_ = 0, width_ = 0;
  double tilt_ = 0;
  /// By coordinate: whether it is held at its floor. And the others.
  std::vector<char> held_;
  std::vector<int> free_;
  std::vector<double> step_, product_;
  /// By free coordinate.
  std::vector<double> factor_, inverse_diagonal_, target_, outwards_;
};

}  // namespace csmarkov::detail

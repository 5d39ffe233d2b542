// The directions in which parameters can move: those that keep each simplex's sum, and the reals.
#pragma once

#include <vector>

#include "kernels/kernels.hpp"
#include "likelihood/layout.hpp"

namespace csmarkov::detail {

/// A parameter changes by `sign` along each of these coordinates, and not along the others.
struct Tangent {
  int begin = 0, end = 0;
  double sign = 1;
};

/// Each simplex's largest entry is its pivot, and pays for changes in the others.
struct Coordinates {
  /// Takes every allowed parameter but the pivots. With `skip_blocked`, also leaves out entries at
  /// zero whose slope holds them there; and with `movable`, those that it does not mark.
  void choose(const Layout& layout, const Parameters& parameters,
              const std::vector<double>& gradient, bool skip_blocked,
              const std::vector<char>* movable = nullptr);

  int count() const { return static_cast<int>(entries.size()); }
  int width() const { return padded(count()); }
  bool is_real(int coordinate) const { return coordinate >= first_real; }

  Tangent tangent(int parameter) const {
    if (column[parameter] >= 0) return {column[parameter], column[parameter] + 1};
    if (pivot[parameter] != parameter) return {};
    return {siblings[parameter].begin, siblings[parameter].end, -1};
  }

  /// Along a coordinate, from a gradient by parameter.
  double slope(const std::vector<double>& gradient, int coordinate) const {
    const int entry = entries[coordinate];
    return gradient[entry] - (is_real(coordinate) ? 0 : gradient[pivot[entry]]);
  }

  /// Adds factor * (tangent of parameter a) (tangent of b)' to a width x width matrix.
  void add_outer(int a, int b, double factor, std::vector<double>& matrix) const;

  /// By coordinate: its parameter, and the objective's slope (padded). The reals come last.
  std::vector<int> entries;
  std::vector<double> slopes;
  int first_real = 0;
  /// By parameter: its coordinate or -1, its simplex's pivot or -1, and its simplex's coordinates.
  std::vector<int> column, pivot;
  std::vector<Simplex> siblings;
  /// By probability, and for their end: the number of coordinates before it.
  std::vector<int> before;
};

}  // namespace csmarkov::detail

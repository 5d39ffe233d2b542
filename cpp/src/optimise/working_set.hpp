// Waves of many states cannot tell most entries apart, and their optima have only a few in each
// row above zero. So a descent begins at a sparse point, and lets a few zeros at a time move.
#pragma once

#include <utility>
#include <vector>

#include "likelihood/coordinates.hpp"
#include "likelihood/objective.hpp"

namespace csmarkov::detail {

class WorkingSet {
 public:
  /// One Newton iteration cannot be interrupted, and with this many coordinates takes a second or
  /// so.
  static constexpr int kMostSize = 2500;

  explicit WorkingSet(const Objective& objective) : objective_(objective) {}

  /// Whether descents on this objective should keep to sparse points.
  static bool suits(const Objective& objective);

  /// The number of coordinates that a descent can expect.
  double typical_size() const;
  /// Keeps the largest entries of each row, and enough others for every state to be reached.
  Parameters thin(const Parameters& full) const;
  /// Takes the entries above zero, and the zeros that promise most, in rows that anyone reaches.
  /// The objective's value must have just been taken.
  void choose(const Parameters& parameters, const std::vector<double>& gradient,
              Coordinates& along);

 private:
  int kept_in_row() const;
  int count_entrants(int positive) const;
  void measure_rows();

  const Objective& objective_;
  /// By simplex: the norm of the shares that pass through it.
  std::vector<double> masses_;
  std::vector<std::pair<double, int>> candidates_;
  std::vector<char> movable_;
  std::vector<int> by_simplex_, by_state_;
};

}  // namespace csmarkov::detail

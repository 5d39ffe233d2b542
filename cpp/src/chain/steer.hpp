// Matrices that carry a population along given shares.
//
// Each step scales the columns of the model's matrices and renormalises their rows. Of all the
// flows that give the next shares, those are the nearest to the model's in divergence.
#pragma once

#include <vector>

#include "chain/table.hpp"

namespace csmarkov::detail {

class Monitor;

/// People of one age. Without ages there is one cell.
struct Cell {
  /// The group whose shares they count towards, with this weight.
  int group = 0;
  double weight = 1;
  /// The matrix that they take, among those of a step of the result.
  int segment = 0;
};

struct Route {
  /// In a step everyone moves on by `shift` cells, and the first cells take new entrants.
  std::vector<Cell> cells = {Cell{}};
  int shift = 0;
  /// For each segment, the model's matrix, and the group in which its people arrive.
  std::vector<int> matrices = {0}, arrivals = {0};
  /// Histories x states: the moves that anyone can make.
  std::vector<bool> open = {};
  /// The model's distribution over histories at the first time, groups x histories.
  std::vector<double> starts = {};
  /// Times x groups x states.
  std::vector<double> shares = {};
};

struct Steering {
  /// Steps x segments x histories x states; and times x groups x histories. Where the shares
  /// cannot be reached, the latter are the nearest that can.
  std::vector<double> matrices, histories;
};

Steering steer(const Shape& shape, const double* matrices, const Route& route, Monitor& monitor);

}  // namespace csmarkov::detail

// The division of a study into data to fit and data to score.
#pragma once

#include <cstdint>
#include <vector>

#include "likelihood/problem.hpp"

namespace csmarkov::detail {

/// Holds out either some waves and people, or the future.
struct Fold {
  std::vector<int> waves = {};
  /// Each panel's people are dealt at random into `parts`, by `deal`, and one part is held out.
  /// With no parts, all stay in.
  int part = 0, parts = 0;
  std::uint64_t deal = 0;
  /// If `target` is not negative: fit up to the time `origin`, and score the time `target`.
  int origin = 0, target = -1;
  /// For its search.
  std::uint64_t seed = 0;
  /// Where chains share initial distributions according to the data, the ways in which this fold's
  /// training data would group them, from coarse to fine. Each gives every chain's distribution.
  /// It may end with one more, the model's last, if no chain takes that. Empty means the problem's
  /// own.
  std::vector<std::vector<int>> groupings = {};

  bool is_forecast() const { return target >= 0; }
};

/// Those of the study's panel of this number and size.
std::vector<int> held_out_people(const Fold& fold, std::uint64_t panel, int people);

/// Throws InputError if the fold does not suit the problem.
void split(const Problem& problem, const Fold& fold, Weights& training, Weights& held_out);

/// What a forecast fold scores: the observations at its target, and those up to its origin on which
/// they are conditioned. Whatever lies between is unknown to the forecaster, and is left out.
Study forecast_study(const Study& study, const Fold& fold);

}  // namespace csmarkov::detail

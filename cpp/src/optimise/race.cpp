#include "optimise/race.hpp"

#include <algorithm>

namespace csmarkov::detail {
namespace {

/// The pace over the last `past` iterations is taken to last for `ahead` more.
struct Outlook {
  int past, ahead;
};
/// Among many optima a fresh start is worth more than a creeping one. While there may be only one,
/// a dropped descent would pass for a second.
constexpr Outlook kAmongMany = {3, 30}, kPatient = {10, 100};
/// A descent has joined an optimum if no parameter differs by more than Optima would notice, and
/// its last step gained more than is left, which is under this many tolerances (about one unit).
constexpr double kJoiningGap = 1e5;

}  // namespace

bool Pace::is_too_slow(const Race& race) const {
  const bool among_many = race.known && race.known->size() > 1;
  const auto [past, ahead] = among_many ? kAmongMany : kPatient;
  const int iterations = static_cast<int>(values_.size()) - 1;
  if (iterations <= kAmongMany.past || (!among_many && iterations % past != 0)) return false;
  const double pace = (values_[iterations - past] - values_.back()) / past;
  return values_.back() - ahead * pace > race.to_beat;
}

const Optimum* Pace::destination(const Race& race, const Parameters& parameters,
                                 double tolerance) const {
  if (!race.known) return nullptr;
  const double value = values_.back(), gain = values_[values_.size() - 2] - value;
  for (const Optimum& optimum : *race.known) {
    const double left = value - optimum.value;
    if (left > 0 && left < std::min(gain, kJoiningGap * tolerance) &&
        are_within(kDistinctEntry, parameters, optimum.parameters))
      return &optimum;
  }
  return nullptr;
}

}  // namespace csmarkov::detail

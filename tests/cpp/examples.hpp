// Seeded random problems, short enough for the oracle to enumerate their paths.
#pragma once

#include <functional>

#include "likelihood/problem.hpp"
#include "support/random.hpp"

enum Feature : unsigned {
  kWaves = 1,       ///< With fractional counts, empty cells, and two waves at one time.
  kCohort = 2,      ///< Anonymised, with gaps. Memory 0 only.
  kPanels = 4,      ///< With gaps and late entry. The second has weights and chains.
  kChains = 8,      ///< With starts, schedules and two initial distributions. Waves mix them.
  kMask = 16,       ///< The data stay possible.
  kPenalties = 32,  ///< By latest state and by history, and smoothing.
};

struct Example {
  csmarkov::Study study;
  csmarkov::Model model;
  /// Well inside what the mask allows.
  csmarkov::detail::Parameters point;
};

Example make_example(unsigned features, int states, int memory);

/// Visits each mix of features at each size with at most `max_histories`, and names it in failures.
/// The sizes reach every specialised kernel and the general one.
void for_each_example(int max_histories, const std::function<void(const Example&)>& visit);

enum class Errors { kNone, kGiven, kEstimated };

/// The same with sets of states, which cross, in some waves and observations; with some exact
/// marks; and with errors, of which the last of four or more states has none.
Example misread(Example example, csmarkov::detail::Random& random, Errors errors);

csmarkov::detail::Parameters random_point(const csmarkov::detail::Layout& layout,
                                          csmarkov::detail::Random& random);

/// Other weights for the same data: some are zero, and the last times are cut off.
csmarkov::detail::Weights reweigh(const csmarkov::detail::Problem& problem,
                                  csmarkov::detail::Random& random);

/// One person, seen in a random state at every second time, so that no history is ever fixed.
csmarkov::Study long_trajectory(int states, int observations);

// Each person's true states given all that was seen of them, by the forward-backward algorithm.
#pragma once

#include <cstdint>
#include <vector>

#include "likelihood/layout.hpp"
#include "support/parallel.hpp"

namespace csmarkov::detail {

struct Decoded {
  /// For each person, each step from the first observation to the last, and each state.
  std::vector<double> probabilities;
  /// An observation that has probability zero given those before it, or -1. With one, the
  /// probabilities are incomplete.
  std::int64_t impossible = -1;
};

/// Of the study's only panel. With deaths, it is given that each person lived to the last sighting.
Decoded decode(const Study& study, const Model& model, const Parameters& parameters,
               Monitor& monitor);

}  // namespace csmarkov::detail

// The terms of the likelihood that a node adds to.
#pragma once

#include "kernels/kernels.hpp"

namespace csmarkov::detail {
namespace {

/// Calls visit(first output, share, whether it is by state) for each of a node's terms with weight.
template <class Visit>
inline void for_each_tap(const Tape& tape, const Node& node, Visit visit) {
  for (const Tap* tap = tape.taps + node.first_tap; tap < tape.taps + node.last_tap; ++tap) {
    const int output = tape.first_output[tap->term];
    if (output >= 0) visit(output, tap->share, tap->term < tape.waves);
  }
}

}  // namespace
}  // namespace csmarkov::detail

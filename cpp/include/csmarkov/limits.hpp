#pragma once

#include <string>

#include "csmarkov/error.hpp"

namespace csmarkov {

inline constexpr int kMaxStates = 200;
inline constexpr int kMaxMemory = 12;
/// Entries of one transition matrix, states^(memory + 2).
inline constexpr int kMaxMatrixEntries = 100'000;
/// Steps from the first time to the last, in a fit or a forecast.
inline constexpr int kMaxSteps = 1'000'000;

/// The number of histories, states^(memory + 1). Throws InputError past the limits.
inline int count_histories(int states, int memory) {
  if (states < 2 || states > kMaxStates) {
    throw InputError("there are " + std::to_string(states) + " states; a model needs from 2 to " +
                     std::to_string(kMaxStates));
  }
  if (memory < 0 || memory > kMaxMemory) {
    throw InputError("memory is " + std::to_string(memory) + "; it must be from 0 to " +
                     std::to_string(kMaxMemory));
  }
  int histories = states;
  for (int lag = 0; lag < memory; ++lag) {
    histories *= states;
    if (histories * states > kMaxMatrixEntries) {
      throw InputError("memory " + std::to_string(memory) + " with " + std::to_string(states) +
                       " states needs a matrix of more than " + std::to_string(kMaxMatrixEntries) +
                       " entries, the limit; shorten the memory or merge states");
    }
  }
  return histories;
}

}  // namespace csmarkov

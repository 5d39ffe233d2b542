// A small host: it owns the people and the random numbers.
#pragma once

#include <csmarkov/sampler.hpp>
#include <cstdint>
#include <iostream>
#include <random>
#include <vector>

/// Prints, for each step, the people in each state and a checksum of who is in which.
/// The uniforms are those of NumPy's RandomState(seed).random_sample, so Python can repeat the run.
inline void simulate(const csmarkov::Sampler& sampler, int people, int steps, unsigned seed) {
  std::mt19937 engine(seed);
  const auto uniform = [&] {
    const double high = engine() >> 5, low = engine() >> 6;
    return (high * 0x1p26 + low) * 0x1p-53;
  };
  std::vector<int> histories(people);
  for (int step = 0; step < steps; ++step) {
    std::vector<int> counts(sampler.states());
    std::uint64_t checksum = 0;
    for (int person = 0; person < people; ++person) {
      int& history = histories[person];
      history = step == 0 ? sampler.start(uniform()) : sampler.step(history, uniform());
      ++counts[sampler.state(history)];
      checksum += std::uint64_t{1} * person * person * sampler.state(history);
    }
    std::cout << "step " << step;
    for (const int count : counts) std::cout << ' ' << count;
    std::cout << ' ' << checksum << '\n';
  }
}

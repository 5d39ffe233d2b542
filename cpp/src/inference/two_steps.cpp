#include "inference/two_steps.hpp"

#include <algorithm>

#include "csmarkov/limits.hpp"
#include "csmarkov/process.hpp"
#include "likelihood/checks.hpp"

namespace csmarkov::detail {
namespace {

/// From the first sighting to the third. Each step costs a product of matrices.
constexpr int kLongestSpan = 64;

std::vector<double> product(const double* left, const std::vector<double>& right,
                            std::size_t size) {
  std::vector<double> result(size * size);
  for (std::size_t i = 0; i < result.size(); ++i) {
    for (std::size_t k = 0; left[i] != 0 && k < size; ++k)
      result[i - i % size + k] += left[i] * right[i % size * size + k];
  }
  return result;
}

}  // namespace

TwoSteps count_two_steps(const Panel& panel, int states, const std::vector<double>& matrix) {
  const std::size_t size = count_histories(states, 0), square = size * size;
  check_length("the matrix", matrix.size(), square);
  check_panel_arrays(panel);
  const std::vector<double> zeros(square);
  TwoSteps result{zeros, zeros, zeros, zeros};
  // By the last gap and the first two sightings; and by the span and the first sighting.
  std::vector<double> pairs((kLongestSpan + 1) * square), firsts((kLongestSpan + 1) * size);
  int longest = 0;
  for (std::size_t person = 0; person + 1 < panel.offsets.size(); ++person) {
    const double weight = panel.weights.empty() ? 1 : panel.weights[person];
    for (auto i = panel.offsets[person]; i + 2 < panel.offsets[person + 1]; ++i) {
      const std::size_t a = panel.states[i], b = panel.states[i + 1], c = panel.states[i + 2];
      const std::size_t end = panel.times[i + 2], span = end - panel.times[i],
                        gap = end - panel.times[i + 1];
      if (std::max({a, b, c}) >= size || span > kLongestSpan || gap >= span) continue;
      result.seen[a * size + c] += weight;
      pairs[gap * square + a * size + b] += weight;
      firsts[span * size + a] += weight;
      longest = std::max(longest, static_cast<int>(span));
    }
  }
  std::vector<double> power = matrix;
  for (int steps = 1; steps <= longest; ++steps, power = product(power.data(), matrix, size)) {
    std::vector<double> spread = power;
    for (double& chance : spread) chance *= 1 - chance;
    const auto means = product(&pairs[steps * square], power, size);
    const auto variances = product(&pairs[steps * square], spread, size);
    for (std::size_t i = 0; i < square; ++i) {
      result.expected[i] += means[i];
      result.variance[i] += variances[i];
      result.implied[i] += firsts[steps * size + i / size] * power[i];
    }
  }
  return result;
}

}  // namespace csmarkov::detail

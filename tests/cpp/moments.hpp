// Checks of a random sample against the moments that theory gives it.
#pragma once

#include <cmath>
#include <vector>

#include "near.hpp"

/// Whether the sample's mean is within 4.5 of its own standard errors of `expected`.
inline Nearness has_mean(const std::vector<double>& sample, double expected) {
  const double size = static_cast<double>(sample.size());
  double offset = 0, squares = 0;
  for (const double value : sample) offset += (value - expected) / size;
  for (const double value : sample) squares += std::pow(value - expected - offset, 2);
  return near(expected + offset, expected, 4.5 * std::sqrt(squares) / size);
}

/// The same for the covariance about known means.
inline Nearness has_covariance(std::vector<double> a, double mean_a, const std::vector<double>& b,
                               double mean_b, double expected) {
  for (std::size_t i = 0; i < a.size(); ++i) a[i] = (a[i] - mean_a) * (b[i] - mean_b);
  return has_mean(a, expected);
}

inline Nearness has_moments(const std::vector<double>& sample, double mean, double variance) {
  const Nearness first = has_mean(sample, mean);
  if (!first) return {false, doctest::String("mean: ") + first.account};
  const Nearness second = has_covariance(sample, mean, sample, mean, variance);
  return {second.holds, doctest::String("variance: ") + second.account};
}

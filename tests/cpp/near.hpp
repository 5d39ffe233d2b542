// CHECK(near(value, expected, tolerance)), for numbers and for vectors of them.
// doctest::Approx has no absolute tolerance, and prints too few digits to show a small error.
#pragma once

#include <doctest/doctest.h>

#include <cmath>
#include <cstdio>
#include <vector>

/// The outcome of a comparison, which doctest prints if it is false.
struct Nearness {
  explicit operator bool() const { return holds; }

  bool holds;
  doctest::String account;
};

inline doctest::String toString(const Nearness& nearness) { return nearness.account; }

/// Whether |value - expected| <= absolute + relative |expected|. An infinity is near itself alone.
inline Nearness near(double value, double expected, double absolute, double relative = 0) {
  const double tolerance = absolute + (std::isinf(expected) ? 0 : relative * std::abs(expected));
  if (value == expected || std::abs(value - expected) <= tolerance) return {true, "near"};
  char text[96];
  std::snprintf(text, sizeof text, "%.17g is not within %.3g of %.17g", value, tolerance, expected);
  return {false, text};
}

inline Nearness near(const std::vector<double>& values, const std::vector<double>& expected,
                     double absolute, double relative = 0) {
  using doctest::toString;
  if (values.size() != expected.size()) {
    return {false, toString(values.size()) + " entries, not " + toString(expected.size())};
  }
  for (std::size_t i = 0; i < values.size(); ++i) {
    const Nearness entry = near(values[i], expected[i], absolute, relative);
    if (!entry) return {false, "entry " + toString(i) + ": " + entry.account};
  }
  return {true, "near"};
}

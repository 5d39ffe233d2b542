// Random streams. The generator and distributions are our own, because the standard library's
// differ between implementations and a seed must mean the same everywhere.
#pragma once

#include <cmath>
#include <cstdint>
#include <initializer_list>

namespace csmarkov::detail {

/// SplitMix64. Each start, replicate and fold names its own stream by a list of keys.
class Random {
 public:
  explicit Random(std::initializer_list<std::uint64_t> keys) {
    for (const std::uint64_t key : keys) state_ = bits() ^ key;
    state_ = bits();
  }

  std::uint64_t bits() {
    std::uint64_t z = state_ += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }

  /// On the open interval (0, 1).
  double uniform() { return (static_cast<double>(bits() >> 12) + 0.5) * 0x1p-52; }

  /// From 0 to count - 1.
  int below(int count) { return static_cast<int>(uniform() * count); }

  double exponential() { return -std::log(uniform()); }

  double log_uniform(double low, double high) { return low * std::pow(high / low, uniform()); }

  double normal() {
    const double radius = std::sqrt(2 * exponential());
    return radius * std::cos(6.283185307179586 * uniform());
  }

  /// Marsaglia and Tsang's method.
  double gamma(double shape) {
    if (shape < 1) {
      const double boosted = gamma(shape + 1);
      return boosted * std::pow(uniform(), 1 / shape);
    }
    const double d = shape - 1.0 / 3, c = 1 / std::sqrt(9 * d);
    for (;;) {
      const double z = normal(), root = 1 + c * z, v = root * root * root;
      if (root > 0 && -exponential() < z * z / 2 + d * (1 - v + std::log(v))) return d * v;
    }
  }

 private:
  std::uint64_t state_ = 0;
};

}  // namespace csmarkov::detail

#include "prediction/student.hpp"

#include <cmath>
#include <utility>

namespace csmarkov::detail {
namespace {

// The distribution function and the density. With u = x / sqrt(n + x^2) the first is
// 1/2 + u/2 * the sum over j < n/2 of c(j) (1 - u^2)^j, where c(j) = c(j - 1) (2j - 1) / 2j.
std::pair<double, double> evaluate(const std::vector<Student>& mixture, double value) {
  double below = 0, density = 0;
  for (const Student& part : mixture) {
    const double offset = value - part.centre, spread = kTailDof * part.variance;
    const double inverse = 1 / std::sqrt(spread + offset * offset);
    const double rest = spread * inverse * inverse;
    double sum = 0, term = 1;
    for (int j = 1; 2 * j <= kTailDof; ++j) {
      sum += term;
      term *= rest * (1 - 0.5 / j);
    }
    below += part.weight * (1 + offset * inverse * sum) / 2;
    density += part.weight * term * inverse * kTailDof / 2;
  }
  return {below, density};
}

}  // namespace

Student moments(const std::vector<Student>& mixture) {
  Student whole{1, 0, 0};
  for (const Student& part : mixture) whole.centre += part.weight * part.centre;
  for (const Student& part : mixture) {
    whole.variance += part.weight * (part.variance + std::pow(part.centre - whole.centre, 2));
  }
  return whole;
}

// Newton's method, within a bracket that Cantelli's inequality gives.
double quantile(const std::vector<Student>& mixture, double chance) {
  const Student whole = moments(mixture);
  const double spread = std::sqrt(whole.variance * kTailDof / (kTailDof - 2));
  double low = whole.centre - spread / std::sqrt(chance);
  double high = whole.centre + spread / std::sqrt(std::fmax(1 - chance, 1e-17));
  double value = whole.centre;
  for (int iteration = 0; iteration < 100; ++iteration) {
    const auto [below, density] = evaluate(mixture, value);
    (below < chance ? low : high) = value;
    const double step = (chance - below) / density;
    if (std::abs(step) < 1e-7 * spread) return value + step;
    value = low < value + step && value + step < high ? value + step : (low + high) / 2;
  }
  return value;
}

}  // namespace csmarkov::detail

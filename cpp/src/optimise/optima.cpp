#include "optimise/optima.hpp"

#include <algorithm>
#include <cmath>

namespace csmarkov::detail {
namespace {

constexpr std::size_t kKept = 16;
constexpr std::size_t kKeptTies = 6;

}  // namespace

bool Optima::differ(const Parameters& a, const Parameters& b) const {
  return !are_within(kDistinctEntry, a, b, matrix_entries_);
}

void Optima::prefer(const Parameters& parameters, double value) {
  if (empty() || !(value < best().value + agreement_ / 30)) return;
  Optimum& first = ranked_.front();
  if (differ(parameters, first.parameters)) first.ties.push_back(first.parameters);
  first.parameters = parameters;
}

bool Optima::add(const Parameters& parameters, double value, double origin) {
  if (!std::isfinite(value)) return false;
  const auto place = std::find_if(ranked_.begin(), ranked_.end(), [&](const Optimum& optimum) {
    return value < optimum.value + agreement_;
  });
  if (place == ranked_.end() || value < place->value - agreement_) {
    const bool best = place == ranked_.begin();
    ranked_.insert(place, {parameters, value});
    if (ranked_.size() > kKept) ranked_.pop_back();
    return best;
  }
  place->finds += !(std::abs(origin - value) < 2 * agreement_);
  const bool is_tie = place->ties.size() < kKeptTies && differ(parameters, place->parameters) &&
                      std::all_of(
                          place->ties.begin(), place->ties.end(),
                          [&](const Parameters& tie) { return differ(parameters, tie); });
  if (is_tie) place->ties.push_back(value < place->value ? place->parameters : parameters);
  if (value < place->value) {
    place->parameters = parameters;
    place->value = value;
  }
  return false;
}

}  // namespace csmarkov::detail

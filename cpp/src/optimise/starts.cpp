#include "optimise/starts.hpp"

#include <algorithm>
#include <cmath>

namespace csmarkov::detail {
namespace {

/// Of a random coefficient, for a covariate of variance one.
constexpr double kCoefficientSpread = 1;

enum Family { kStaying, kUniform, kSparse, kDeterministic };

// Independent exponentials give the uniform distribution on a simplex; powers of them, sparser
// ones.
void draw_simplex(Simplex simplex, int power, Random& random, Parameters& point) {
  double total = 0;
  for (int i = simplex.begin; i < simplex.end; ++i) {
    const double draw = random.exponential();
    point[i] = draw;
    for (int factor = 1; factor < power; ++factor) point[i] *= draw;
    total += point[i];
  }
  for (int i = simplex.begin; i < simplex.end; ++i) point[i] /= total;
}

// Mixes each row with a rule that sends a history to one state.
template <class Rule>
void favour(const Layout& layout, double noise, Parameters& point, Rule rule) {
  for (int row = 0; row < layout.rows(); ++row) {
    for (int k = 0; k < layout.states; ++k) point[row * layout.states + k] *= noise;
    point[row * layout.states + rule(row % layout.histories)] += 1 - noise;
  }
}

// Mixes a row of the errors with the true reading, which keeps the state's label.
void favour_truth(const Layout& layout, Simplex row, Random& random, Parameters& point) {
  if (row.begin < layout.first_error) return;
  const double noise = random.log_uniform(0.03, 0.45);
  for (int i = row.begin; i < row.end; ++i) point[i] *= noise;
  point[row.begin + (row.begin - layout.first_error) / layout.states] += 1 - noise;
}

}  // namespace

void random_start(const Layout& layout, int span, int kind, Random& random, Parameters& start) {
  const int states = layout.states;
  start.assign(layout.size, 0);
  std::copy(layout.first_strengths.begin(), layout.first_strengths.end(),
            start.begin() + layout.first_strength);
  const auto family = static_cast<Family>(kind % kStartFamilies);
  for (const Simplex simplex : layout.simplices) {
    draw_simplex(simplex, family == kSparse ? 4 : 1, random, start);
    favour_truth(layout, simplex, random, start);
  }
  const double noise = random.log_uniform(std::min(0.5 / span, 0.1), 0.6);
  if (family == kStaying) {
    favour(layout, noise, start, [&](int history) { return history % states; });
  } else if (family == kDeterministic) {
    favour(layout, noise, start, [&](int) { return random.below(states); });
  }
  layout.normalise(start);
  move_inside(layout, 0.01 / span, start);
  // Half of each family begin with effects, where their first strengths leave them room.
  const bool has_effects = (kind + kind / kStartFamilies) % 2;
  for (int i = layout.probabilities; has_effects && i < layout.first_strength; ++i) {
    const int block = layout.block_of(i);
    if (block == Effect::kFree || (block >= 0 && layout.first_strengths[block] < 1))
      start[i] = kCoefficientSpread * random.normal();
  }
}

Parameters lengthen_memory(const Layout& shorter_layout, const Parameters& shorter,
                           const Layout& layout) {
  Parameters longer(layout.size);
  std::copy(shorter.begin() + shorter_layout.first_error, shorter.end(),
            longer.begin() + layout.first_error);
  const int states = layout.states, count = shorter_layout.histories;
  for (int matrix = 0; matrix < layout.matrices; ++matrix) {
    for (int oldest = 0; oldest < states; ++oldest) {
      std::copy_n(shorter.begin() + shorter_layout.matrix_offset(matrix), count * states,
                  longer.begin() + layout.matrix_offset(matrix) + oldest * count * states);
    }
  }
  for (int history = 0; history < count; ++history) {
    int pasts = 0;
    for (int oldest = 0; oldest < states; ++oldest)
      pasts += layout.possible[oldest * count + history];
    for (int oldest = 0; oldest < states; ++oldest) {
      if (!layout.possible[oldest * count + history]) continue;
      for (int initial = 0; initial < layout.initials; ++initial) {
        longer[layout.initial_offset(initial) + oldest * count + history] =
            shorter[shorter_layout.initial_offset(initial) + history] / pasts;
      }
    }
  }
  return longer;
}

void perturb(const Layout& layout, Random& random, Parameters& point) {
  const int count = static_cast<int>(layout.simplices.size());
  const double chance = random.log_uniform(std::min(1.0 / count, 0.5), 0.5);
  const int certain = random.below(count);
  for (int index = 0; index < count; ++index) {
    if (index != certain && !(random.uniform() < chance)) continue;
    draw_simplex(layout.simplices[index], 3, random, point);
    favour_truth(layout, layout.simplices[index], random, point);
  }
  // Odds that have collapsed for some covariates cannot recover, so effects are drawn in too.
  const double kept = layout.coefficients() > 0 ? random.uniform() : 1;
  for (int i = layout.probabilities; i < layout.first_strength; ++i) {
    point[i] = kept * std::clamp(point[i], -2.0, 2.0);
  }
  layout.normalise(point);
  move_inside(layout, random.log_uniform(0.01, 0.3), point);
}

void move_inside(const Layout& layout, double share, Parameters& point) {
  for (const auto [begin, end] : layout.simplices) {
    const double each =
        share / std::count(layout.allowed.begin() + begin, layout.allowed.begin() + end, 1);
    for (int i = begin; i < end; ++i)
      point[i] = layout.allowed[i] ? (1 - share) * point[i] + each : 0;
  }
}

}  // namespace csmarkov::detail

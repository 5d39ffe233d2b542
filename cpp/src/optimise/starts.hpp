// Starting points for local searches.
#pragma once

#include "likelihood/layout.hpp"
#include "support/random.hpp"

namespace csmarkov::detail {

inline constexpr int kStartFamilies = 4;

/// An interior point that owes nothing to the data but their span. `kind` cycles through families.
void random_start(const Layout& layout, int span, int kind, Random& random, Parameters& start);

/// The same process as `shorter`, written with one more step of memory.
Parameters lengthen_memory(const Layout& shorter_layout, const Parameters& shorter,
                           const Layout& layout);

/// Moves a point far enough to reach a neighbouring optimum, keeping most of its structure.
void perturb(const Layout& layout, Random& random, Parameters& point);

/// Mixes in a share of the uniform distribution, so that nothing allowed has probability zero.
void move_inside(const Layout& layout, double share, Parameters& point);

}  // namespace csmarkov::detail

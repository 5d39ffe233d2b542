// Pushes a bound of a profile outwards by NLopt's SLSQP, which needs no curvature but is slow.
#pragma once

#include "inference/frontier.hpp"

namespace csmarkov::detail {

/// Sets out from the frontier's furthest point. Returns whether the bound settled.
bool push_by_slsqp(Frontier& frontier);

}  // namespace csmarkov::detail

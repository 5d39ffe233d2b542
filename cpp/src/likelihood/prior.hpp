// What is known before the data: blocks of coefficients that shrink towards zero, and outside
// evidence on rates. A replicate redraws the centre of each, by the shifts of its Weights.
#pragma once

#include <vector>

#include "likelihood/layout.hpp"

namespace csmarkov::detail {

/// The sum of strength / 2 * (coefficient - shift)^2.
double block_penalty(const Layout& layout, const Parameters& parameters,
                     const std::vector<double>& shifts);

/// What the shifts add to the evidence's part of the layout's own penalty.
double shifted_evidence(const Layout& layout, const Parameters& parameters,
                        const std::vector<double>& shifts);

/// Of both.
void add_prior_gradient(const Layout& layout, const Parameters& parameters,
                        const std::vector<double>& shifts, std::vector<double>& gradient);

}  // namespace csmarkov::detail

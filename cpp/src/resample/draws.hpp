// Discrete distributions whose cost does not grow with the number of trials.
#pragma once

#include "support/random.hpp"

namespace csmarkov::detail {

/// `trials` is a whole number, held as a double because populations outgrow integers.
double draw_binomial(double trials, double probability, Random& random);

/// Adds a multinomial draw to `counts`. The weights need not sum to one.
void add_multinomial(double trials, int size, const double* weights, Random& random,
                     double* counts);

}  // namespace csmarkov::detail

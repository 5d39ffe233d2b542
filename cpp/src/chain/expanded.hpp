// A bent model's chains, as those of a plain model with a matrix a cell and a start a chain.
#pragma once

#include <vector>

#include "chain/table.hpp"
#include "likelihood/problem.hpp"

namespace csmarkov::detail {

/// Throws InputError unless the cells and chains suit the model. Returns the shape that the chains
/// index: the model's own, with any cells as its matrices.
Shape check_bent_chains(const Problem& model, const Cells& cells, const std::vector<Chain>& chains);

/// Every cell's matrix, or without cells every matrix; and then every chain's initial distribution.
Parameters expand_chains(const Problem& model, const Cells& cells, const std::vector<Chain>& chains,
                         const Parameters& parameters);

}  // namespace csmarkov::detail

// A study's likelihood at one memory, compiled to a forest of forward-algorithm steps.
//
// A trajectory is cut wherever memory + 1 consecutive observations fix its history. The pieces
// are entered in a tree of prefixes, so equal pieces, common beginnings and the steps across a gap
// are each computed once. A chain's own distribution is the path on which nothing is observed.
// With deaths that path, the trunk, solves for the baseline hazard that the chain's gaps borrow.
// An observation that is noisy, or of a set, fixes nothing. It weighs each history by a likelihood.
#pragma once

#include <vector>

#include "kernels/kernels.hpp"
#include "likelihood/counted.hpp"

namespace csmarkov::detail {

struct Circuit {
  Circuit(const Study& study, const Layout& layout);

  /// Depth first, so that few derivative buffers are in use at once.
  std::vector<Node> nodes;
  std::vector<Tap> taps;
  std::vector<int> histories;
  int slots = 0, buffers = 0;
  /// Whether any node borrows a baseline hazard. Its lender then comes before it.
  bool borrows = false;

  /// The likelihood's terms are numbered: the waves; then one a parameter, for pieces whose
  /// probability is that parameter (unless the model is bent); then the other pieces.
  int waves = 0, first_piece = 0, terms = 0;
  /// By panel and observation: the term of the piece so far, or its complement (~term) if the
  /// piece goes on. Truncating a panel is then a change of weights too.
  std::vector<std::vector<int>> observation_terms;

  /// In a bent model: the matrices and initial distributions that nodes read, end to end; and the
  /// pieces that need no node, with those that share their parameters together.
  std::vector<Bend> bends;
  std::vector<CountedMove> counted;
};

}  // namespace csmarkov::detail

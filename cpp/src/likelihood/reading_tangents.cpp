// BentTangents at the nodes where a state is read. readings.hpp has the notation.
#include <algorithm>

#include "likelihood/bent_tangents.hpp"

namespace csmarkov::detail {

// As Recursions::read_tangents. A reading is bilinear in its parent and the errors.
void BentTangents::read(const Node& node, const double* from, double* to) {
  const Tape& tape = objective_.tape();
  const int states = layout_.states;
  const std::size_t width = width_;
  // Slot `into` gains the parent's slot i, times the likelihood of one label.
  const auto add = [&](int i, int into, const double* likelihoods, const int* seen, int count) {
    kernels_.add_outer(1, width_, &likelihoods[i % states], from + i * width, to + into * width);
    for (const int* last = seen + count; layout_.estimates_errors() && seen < last; ++seen) {
      const auto [begin, end, sign] =
          along_->tangent(layout_.first_error + i % states * states + *seen);
      const double adjoint = sign * tape.adjoints[node.slot + into];
      for (int coordinate = begin; coordinate < end; ++coordinate) {
        const std::size_t column = columns_[coordinate];
        to[into * width + column] += sign * tape.values[node.parent_slot + i];
        if (exact_)
          kernels_.add_outer(1, width_, &adjoint, from + i * width, &mixed_[column * width]);
      }
    }
  };
  std::fill_n(to, node.size * width, 0);
  for (int i = 0; i < tape.nodes[node.parent].size; ++i) {
    if (node.observed >= 0) {
      add(i, i, tape.readings + node.parameter, tape.histories + node.histories, node.rest);
      continue;
    }
    for (int seen = 0; seen < states; ++seen) add(i, seen, tape.readings + seen * states, &seen, 1);
  }
}

}  // namespace csmarkov::detail

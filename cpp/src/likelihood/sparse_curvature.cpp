#include "likelihood/sparse_curvature.hpp"

#include <algorithm>
#include <numeric>

namespace csmarkov::detail {
namespace {

/// A round trip holds two strips for each slot, which at this many take 256 MB a thread.
constexpr int kMostSlots = 1'000'000;

}  // namespace

bool SparseCurvature::suits(const Objective& objective) {
  const Layout& layout = objective.layout();
  return !layout.bent && !layout.noisy && !objective.has_trajectories() &&
         objective.merged_waves().empty() && objective.circuit().slots <= kMostSlots;
}

double SparseCurvature::work(double count) const {
  return objective_.tape().live_count * count * (3.5 * count + 8.0 * objective_.layout().histories);
}

template <class ForEach>
void SparseCurvature::Lists::gather(int keys, ForEach for_each) {
  first.assign(keys + 2, 0);
  for_each([&](int key, int, double) { ++first[key + 2]; });
  std::partial_sum(first.begin(), first.end(), first.begin());
  numbers.resize(first.back());
  probabilities.resize(first.back());
  for_each([&](int key, int number, double probability) {
    const int place = first[key + 1]++;
    numbers[place] = number;
    probabilities[place] = probability;
  });
}

int SparseCurvature::block_of(int parameter) const {
  const Layout& layout = objective_.layout();
  if (parameter < layout.matrix_entries) return parameter / layout.matrix_offset(1);
  return layout.matrices + (parameter - layout.matrix_entries) / layout.histories;
}

// An entry's place in its matrix, less the oldest state, is the history that it leads to.
void SparseCurvature::list_links(const Parameters& parameters) {
  const Layout& layout = objective_.layout();
  const int states = layout.states, histories = layout.histories;
  positive_.clear();
  for (int i = 0; i < layout.matrix_entries; ++i) {
    if (parameters[i] > 0) positive_.push_back(i);
  }
  into_.gather(layout.rows(), [&](auto add) {
    for (const int i : positive_)
      add(block_of(i) * histories + i % histories, i / states % histories, parameters[i]);
  });
  out_of_.gather(layout.rows(), [&](auto add) {
    for (const int i : positive_) add(i / states, i % histories, parameters[i]);
  });
}

void SparseCurvature::list_users() {
  const Tape& tape = objective_.tape();
  blocks_.resize(objective_.circuit().nodes.size());
  users_.gather(objective_.layout().matrices + objective_.layout().initials, [&](auto add) {
    for (const int* index = tape.live; index < tape.live + tape.live_count; ++index) {
      const Node& node = tape.nodes[*index];
      blocks_[*index] = node.kind == NodeKind::kShares ? -1 : block_of(node.parameter);
      if (blocks_[*index] >= 0) add(blocks_[*index], *index, 0);
    }
  });
}

void SparseCurvature::list_directions(const Coordinates& along) {
  const Layout& layout = objective_.layout();
  const int histories = layout.histories;
  directions_.clear();
  for (const int entry : along.entries) {
    const int source = entry < layout.matrix_entries ? entry / layout.states % histories : -1;
    directions_.push_back(
        {block_of(entry), source, entry % histories, along.pivot[entry] % histories});
  }
}

void SparseCurvature::compute(const Parameters& parameters, const Coordinates& along,
                              const std::vector<double>& precisions, bool exact,
                              std::vector<double>& matrix) {
  list_links(parameters);
  list_users();
  list_directions(along);
  tangents_.resize(std::size_t{kStripColumns} * objective_.circuit().slots);
  adjoints_.resize(tangents_.size());
  outputs_.resize(kStripColumns * precisions.size());
  matrix.assign(std::size_t{1} * along.width() * along.width(), 0);
  const RoundTrip trip{
      into_.links(),      out_of_.links(), along.count(),       along.width(),
      directions_.data(), blocks_.data(),  users_.first.data(), users_.numbers.data(),
      precisions.data(),  exact,           tangents_.data(),    adjoints_.data(),
      outputs_.data()};
  for (int first = 0; first < along.count(); first += kStripColumns) {
    std::fill(outputs_.begin(), outputs_.end(), 0.0);
    kernels().round_trip(objective_.tape(), trip, first, matrix.data());
  }
}

}  // namespace csmarkov::detail

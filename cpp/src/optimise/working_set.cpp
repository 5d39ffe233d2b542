#include "optimise/working_set.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "likelihood/sparse_curvature.hpp"

namespace csmarkov::detail {
namespace {

/// With fewer states, a sparse point has nearly as many coordinates as a full one.
constexpr int kLeastSparseStates = 12;
/// A start keeps this many entries of a row; or fewer, if they would outnumber the data.
constexpr int kKeptInRow = 4;
/// The least that a kept entry holds before its row is scaled, so that no state is nearly empty.
constexpr double kLeastKept = 0.01;
/// In one iteration, zeros may move for half of the states, and this many more.
constexpr int kSpareEntrants = 16;

}  // namespace

bool WorkingSet::suits(const Objective& objective) {
  return objective.layout().states >= kLeastSparseStates && SparseCurvature::suits(objective);
}

int WorkingSet::kept_in_row() const {
  const double affordable = objective_.wave_shares() / objective_.layout().rows();
  return static_cast<int>(std::clamp<double>(affordable, 1, kKeptInRow));
}

double WorkingSet::typical_size() const {
  const Layout& layout = objective_.layout();
  return std::min(layout.free_count,
                  layout.rows() * (kept_in_row() + 1) + layout.initials * layout.states);
}

// Every row also keeps its move to the next state that is allowed, round in a circle. An initial
// distribution keeps the likeliest past of each state.
Parameters WorkingSet::thin(const Parameters& full) const {
  const Layout& layout = objective_.layout();
  const int states = layout.states, kept = kept_in_row();
  Parameters parameters(full.size());
  const auto keep = [&](int i) { parameters[i] = std::max(full[i], kLeastKept); };
  std::vector<int> order(states);
  for (int row = 0; row < layout.rows(); ++row) {
    std::iota(order.begin(), order.end(), row * states);
    std::partial_sort(order.begin(), order.begin() + kept, order.end(),
                      [&](int a, int b) { return std::pair(full[a], a) > std::pair(full[b], b); });
    for (int rank = 0; rank < kept; ++rank) {
      if (full[order[rank]] > 0) keep(order[rank]);
    }
    for (int ahead = 1; ahead < states; ++ahead) {
      const int next = row * states + (row + ahead) % states;
      if (!layout.allowed[next]) continue;
      keep(next);
      break;
    }
  }
  for (int initial = 0; initial < layout.initials; ++initial) {
    const int first = layout.initial_offset(initial);
    for (int state = 0; state < states; ++state) {
      int likeliest = first + state;
      for (int i = likeliest; i < first + layout.histories; i += states) {
        if (full[i] > full[likeliest]) likeliest = i;
      }
      keep(likeliest);
    }
  }
  std::copy(full.begin() + layout.probabilities, full.end(),
            parameters.begin() + layout.probabilities);
  layout.normalise(parameters);
  return parameters;
}

void WorkingSet::measure_rows() {
  const Layout& layout = objective_.layout();
  const Tape& tape = objective_.tape();
  masses_.assign(layout.rows(), 0);
  for (const int* index = tape.live; index < tape.live + tape.live_count; ++index) {
    const Node& node = tape.nodes[*index];
    if (node.kind != NodeKind::kStep) continue;
    const double* shares = tape.values + node.parent_slot;
    double* masses = &masses_[node.parameter / layout.states];
    for (int h = 0; h < layout.histories; ++h) masses[h] += shares[h] * shares[h];
  }
  for (double& mass : masses_) mass = std::sqrt(mass);
  masses_.resize(layout.simplices.size(), 1);
}

// While the damping is high every entrant stays, and a step costs the cube of their number. So they
// are few, and fewer past the data's shares, where more would only share out the same fit.
int WorkingSet::count_entrants(int positive) const {
  const Layout& layout = objective_.layout();
  const bool is_full = positive >= objective_.wave_shares() && !layout.penalised();
  return is_full ? layout.states / 2 : layout.matrices * (layout.states / 2 + kSpareEntrants);
}

// A slope counts against its row's mass, as a Newton step would weigh it. Every row would choose
// the same underfilled state, so the entrants are spread over rows and over states.
void WorkingSet::choose(const Parameters& parameters, const std::vector<double>& gradient,
                        Coordinates& along) {
  const Layout& layout = objective_.layout();
  measure_rows();
  movable_.assign(layout.size, false);
  candidates_.clear();
  int positive = 0;
  for (std::size_t index = 0; index < layout.simplices.size(); ++index) {
    if (masses_[index] == 0 && !layout.penalised()) continue;
    const auto [begin, end] = layout.simplices[index];
    const double of_pivot =
        gradient[std::max_element(&parameters[begin], parameters.data() + end) - parameters.data()];
    for (int i = begin; i < end; ++i) {
      positive += movable_[i] = parameters[i] > 0;
      if (!movable_[i] && layout.allowed[i] && gradient[i] < of_pivot)
        candidates_.emplace_back((gradient[i] - of_pivot) / (masses_[index] + 1e-6), i);
    }
    --positive;
  }
  int quota = count_entrants(positive);
  const int most_in_row = quota / layout.rows() + 1, most_in_state = quota / layout.states + 1;
  by_simplex_.assign(layout.rows(), 0);
  by_state_.assign(layout.states, 0);
  std::sort(candidates_.begin(), candidates_.end());
  for (const auto& [promise, entry] : candidates_) {
    const int row = entry / layout.states, state = entry % layout.states;
    if (by_state_[state] == most_in_state) continue;
    if (row < layout.rows() && by_simplex_[row]++ >= most_in_row) continue;
    ++by_state_[state];
    movable_[entry] = true;
    if (--quota == 0) break;
  }
  along.choose(layout, parameters, gradient, true, &movable_);
}

}  // namespace csmarkov::detail

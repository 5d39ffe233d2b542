#include "chain/reduction.hpp"

#include <algorithm>
#include <cstdint>
#include <limits>
#include <numeric>

namespace csmarkov::detail {

/// The bookkeeping that is needed only while histories are leaving.
class Reduction::Eliminator {
 public:
  explicit Eliminator(std::vector<Node>& nodes)
      : nodes_(nodes), sources_(nodes.size()), inflows_(nodes.size()), slots_(nodes.size(), -1) {
    gone_.resize(nodes.size());
  }

  void link(int from, int to, Real weight) {
    if (from == to || weight == 0) return;
    nodes_[from].exits.add(to, weight);
    sources_[to].push_back(from);
    ++inflows_[to];
  }

  std::int64_t fill(int history) const {
    return std::int64_t{inflows_[history]} * nodes_[history].exits.size();
  }

  void remove(int history, Monitor& monitor) {
    Node& node = nodes_[history];
    gone_[history] = true;
    for (const Real weight : node.exits.weights) node.leaving += weight;
    if (node.leaving == 0) return;
    for (Real& weight : node.exits.weights) weight /= node.leaving;
    for (const int to : node.exits.histories) --inflows_[to];
    monitor.check();
    for (const int source : sources_[history]) {
      if (!gone_[source]) bypass(source, history);
    }
    sources_[history] = std::vector<int>();
  }

 private:
  // Replaces the link from `source` to `history` by links to where `history` leads.
  void bypass(int source, int history) {
    Node& node = nodes_[history];
    Links& row = nodes_[source].exits;
    for (int slot = 0; slot < row.size(); ++slot) slots_[row.histories[slot]] = slot;
    const int cut = slots_[history];
    const Real inflow = row.weights[cut];
    node.entries.add(source, inflow / node.leaving);
    for (int exit = 0; exit < node.exits.size(); ++exit) {
      const int to = node.exits.histories[exit];
      const Real weight = inflow * node.exits.weights[exit];
      if (slots_[to] >= 0) {
        row.weights[slots_[to]] += weight;
      } else {
        link(source, to, weight);
      }
    }
    for (const int to : row.histories) slots_[to] = -1;
    row.histories[cut] = row.histories.back();
    row.weights[cut] = row.weights.back();
    row.histories.pop_back();
    row.weights.pop_back();
  }

  std::vector<Node>& nodes_;
  std::vector<std::vector<int>> sources_;
  std::vector<int> inflows_, slots_;
  std::vector<bool> gone_;
};

Reduction::Reduction(const Process& process, const std::vector<bool>& stops, Monitor& monitor)
    : nodes_(process.initial.size()), order_(process.initial.size()) {
  const int states = process.states, histories = static_cast<int>(nodes_.size());
  Eliminator eliminator(nodes_);
  for (int history = 0; history < histories; ++history) {
    if (!stops.empty() && stops[history % states]) continue;
    for (int entry = history * states; entry < (history + 1) * states; ++entry) {
      eliminator.link(history, entry % histories, process.transition[entry]);
    }
  }
  std::iota(order_.begin(), order_.end(), 0);
  const auto less_fill = [&](int a, int b) { return eliminator.fill(a) < eliminator.fill(b); };
  for (auto next = order_.begin(); next != order_.end(); ++next) {
    std::iter_swap(next, std::min_element(next, order_.end(), less_fill));
    eliminator.remove(*next, monitor);
  }
}

std::vector<double> Reduction::long_run(const std::vector<double>& initial) const {
  // Forwards, everybody flows to the last history of some closed class.
  std::vector<Real> mass(initial.begin(), initial.end());
  for (const int history : order_) {
    const Links& exits = nodes_[history].exits;
    for (int exit = 0; exit < exits.size(); ++exit) {
      mass[exits.histories[exit]] += mass[history] * exits.weights[exit];
    }
  }
  // Backwards, the visits to each history for one visit to the last of its class.
  std::vector<Real> visits(nodes_.size()), class_visits(nodes_.size());
  std::vector<int> last(nodes_.size());
  for (auto history = order_.rbegin(); history != order_.rend(); ++history) {
    const Node& node = nodes_[*history];
    last[*history] = *history;
    if (node.leaving == 0) visits[*history] = 1;
    for (int entry = 0; entry < node.entries.size(); ++entry) {
      const int source = node.entries.histories[entry];
      if (visits[source] == 0) continue;
      visits[*history] += visits[source] * node.entries.weights[entry];
      last[*history] = last[source];
    }
    class_visits[last[*history]] += visits[*history];
  }
  std::vector<double> shares(nodes_.size());
  for (const int history : order_) {
    if (visits[history] == 0) continue;
    const int root = last[history];
    shares[history] = static_cast<double>(mass[root] * (visits[history] / class_visits[root]));
  }
  return shares;
}

std::vector<double> Reduction::time_in(const std::vector<bool>& counted) const {
  // Forwards, a visit is credited with the time spent in the histories that it now bypasses.
  std::vector<Real> time(nodes_.size());
  for (const int history : order_) {
    time[history] += counted[history % counted.size()];
    const Links& entries = nodes_[history].entries;
    for (int entry = 0; entry < entries.size(); ++entry) {
      time[entries.histories[entry]] += entries.weights[entry] * time[history];
    }
  }
  for (const int history : order_) {
    if (time[history] == 0) continue;
    const Real leaving = nodes_[history].leaving;
    time[history] = leaving > 0 ? time[history] / leaving : std::numeric_limits<Real>::infinity();
  }
  for (auto history = order_.rbegin(); history != order_.rend(); ++history) {
    const Links& exits = nodes_[*history].exits;
    for (int exit = 0; exit < exits.size(); ++exit) {
      time[*history] += exits.weights[exit] * time[exits.histories[exit]];
    }
  }
  return {time.begin(), time.end()};
}

}  // namespace csmarkov::detail

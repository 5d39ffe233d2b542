#include "likelihood/circuit.hpp"

#include <algorithm>
#include <string>
#include <unordered_map>
#include <utility>

#include "likelihood/patterns.hpp"
#include "likelihood/readings.hpp"
#include "likelihood/survival.hpp"

namespace csmarkov::detail {
namespace {

constexpr long kMaxSlots = 60'000'000;
constexpr long kMaxNodes = 6'000'000;
constexpr int kObservationsPerRescale = 8;

void check_size(long nodes, long slots) {
  if (nodes > kMaxNodes || slots > kMaxSlots) {
    throw InputError("the likelihood needs more than " + std::to_string(kMaxNodes) + " steps or " +
                     std::to_string(kMaxSlots) +
                     " probabilities, the limit; shorten the memory or lengthen the step");
  }
}

class Compiler {
 public:
  Compiler(const Study& study, const Layout& layout, Circuit& circuit)
      : study_(study),
        layout_(layout),
        circuit_(circuit),
        patterns_(layout.states, circuit.histories),
        known_roots_(layout.histories, -1),
        by_chain_(study.cells.starts.width() > 0),
        starts_(by_chain_ ? study.chains.size() : layout.initials),
        initial_roots_(starts_ * (layout.states + 1), -1),
        trunks_(study.chains.size()) {
    if (!layout.bent) return;
    const std::size_t cells = std::max<std::size_t>(study.cells.matrices.size(), layout.matrices);
    bend_offsets_.assign(starts_ + cells, -1);
    latest_counted_.assign(starts_ + cells, -1);
  }

  void add_wave(int index) {
    const Wave& wave = study_.waves[index];
    for (const WavePart& part : wave.parts) {
      int node;
      if (wave.previous < 0) {
        node = trunk(part.chain, wave.time);
      } else {
        const int before = study_.waves[wave.previous].time;
        node = add_root(NodeKind::kShares, patterns_.find({kUnknown}), wave.previous);
        node = cross_gap(node, part.chain, before, wave.time - before);
      }
      if (layout_.noisy) node = reading(node, kUnknown, false);
      taps_.push_back({node, {index, part.share}});
    }
  }

  std::vector<int> add_panel(const Panel& panel) {
    std::vector<int> terms(panel.times.size());
    for (std::size_t person = 0; person + 1 < panel.offsets.size(); ++person) {
      const int chain = panel.chains.empty() ? 0 : panel.chains[person];
      int node = -1;
      for (auto i = panel.offsets[person]; i < panel.offsets[person + 1]; ++i) {
        const int time = panel.times[i], state = panel.states[i];
        const bool exact = !layout_.noisy || (!panel.exact.empty() && panel.exact[i]);
        const bool is_known = state < layout_.states && (exact || layout_.certain[state]);
        const bool first = node < 0 && time == study_.chains[chain].start && layout_.memory == 0;
        if (is_known && layout_.bent && (first || (node >= 0 && follows_known(node, panel, i)))) {
          const int history = first ? 0 : circuit_.histories[nodes_[node].histories];
          terms[i] =
              first ? count_start(chain, state) : count_step(chain, time - 1, history, state);
          node = known_root((history * layout_.states + state) % layout_.histories);
          continue;
        }
        if (!is_known) {
          const int before = node < 0 ? 0 : panel.times[i - 1];
          node =
              reading(node < 0 ? trunk(chain, time) : cross_gap(node, chain, before, time - before),
                      state, exact);
        } else if (node >= 0 && has_one_matrix() && follows_known(node, panel, i)) {
          node = known_step(node, state);
        } else if (node >= 0) {
          const int before = panel.times[i - 1];
          node = child(cross_gap(node, chain, before, time - before - 1), chain, time - 1, state);
        } else if (time == study_.chains[chain].start) {
          node = initial_root(chain, state);
        } else {
          node = child(trunk(chain, time - 1), chain, time - 1, state);
        }
        if (links_[node].term < 0) end_piece(node);
        const Links& links = links_[node];
        terms[i] = links.restart >= 0 ? links.term : ~links.term;
        if (links.restart >= 0) node = links.restart;
      }
    }
    return terms;
  }

  // Renumbers the nodes depth first, with a gap's child last so that a trunk holds no buffer open.
  // But where hazards are borrowed, trunks come first.
  void finish() {
    std::vector<int> pending, position(nodes_.size()), children_left(nodes_.size()), spare;
    for (int node = static_cast<int>(nodes_.size()) - 1; node >= 0; --node) {
      nodes_[node].parent < 0 ? pending.push_back(node)
                              : void(++children_left[nodes_[node].parent]);
    }
    std::stable_partition(pending.begin(), pending.end(),
                          [&](int root) { return !(circuit_.borrows && links_[root].is_trunk); });
    circuit_.nodes.reserve(nodes_.size());
    while (!pending.empty()) {
      const int index = pending.back();
      pending.pop_back();
      Node node = nodes_[index];
      node.slot = circuit_.slots;
      circuit_.slots += node.size;
      if (spare.empty()) spare.push_back(circuit_.buffers++);
      node.buffer = spare.back();
      if (children_left[index] > 0) spare.pop_back();
      if (const int parent = node.parent; parent >= 0) {
        node.parent = position[parent];
        node.parent_slot = circuit_.nodes[node.parent].slot;
        node.parent_buffer = circuit_.nodes[node.parent].buffer;
        const Node& above = nodes_[parent];
        node.continues = node.is_whole && above.is_whole && above.parameter == node.parameter &&
                         links_[parent].first_child == index && links_[index].sibling < 0;
        if (--children_left[parent] == 0) spare.push_back(node.parent_buffer);
      }
      position[index] = static_cast<int>(circuit_.nodes.size());
      if (node.kind == NodeKind::kSurvival) {
        node.lender = position[node.lender];
        circuit_.slots += Survival::record_size(layout_.states);
      }
      circuit_.nodes.push_back(node);
      for (const bool gap : {!circuit_.borrows, circuit_.borrows}) {
        for (int next = links_[index].first_child; next >= 0; next = links_[next].sibling) {
          if ((nodes_[next].observed == kUnknown) == gap) pending.push_back(next);
        }
      }
    }
    for (auto& tap : taps_) tap.first = position[tap.first];
    std::stable_sort(taps_.begin(), taps_.end(),
                     [](const auto& a, const auto& b) { return a.first < b.first; });
    for (const auto& [index, tap] : taps_) {
      Node& node = circuit_.nodes[index];
      if (node.last_tap == 0) node.first_tap = static_cast<int>(circuit_.taps.size());
      circuit_.taps.push_back(tap);
      node.last_tap = static_cast<int>(circuit_.taps.size());
    }
    sort_counted(layout_, study_.cells, circuit_.counted);
  }

 private:
  struct Links {
    int pattern, observations = 0;
    int first_child = -1, sibling = -1;
    int term = -1, restart = -1, gap_run = -1;
    bool is_trunk = false;
  };

  int add_node(Node node, Links links) {
    node.size = patterns_[links.pattern].size;
    check_size(static_cast<long>(nodes_.size()) + 1, slots_ += node.size);
    nodes_.push_back(node);
    links_.push_back(links);
    return static_cast<int>(nodes_.size()) - 1;
  }

  int add_root(NodeKind kind, int pattern, int parameter) {
    Node node{};
    node.kind = kind;
    node.parent = -1;
    node.histories = patterns_[pattern].codes;
    node.parameter = parameter;
    return add_node(node, {pattern});
  }

  int initial_root(int chain, int observed) {
    int& root = initial_roots_[start_of(chain) * (layout_.states + 1) + observed + 1];
    if (root < 0) {
      std::vector<int> positions(layout_.memory + 1, kUnknown);
      positions.back() = observed;
      const Bend bend = start_bend(layout_, study_.chains, chain);
      root = add_root(NodeKind::kInitial, patterns_.find(positions), place(start_of(chain), bend));
      links_[root].is_trunk = observed == kUnknown;
    }
    return root;
  }

  int known_root(int history) {
    int& root = known_roots_[history];
    if (root >= 0) return root;
    std::vector<int> positions(layout_.memory + 1);
    for (auto state = positions.rbegin(); state != positions.rend(); history /= layout_.states) {
      *state++ = history % layout_.states;
    }
    return root = add_root(NodeKind::kKnown, patterns_.find(positions), 0);
  }

  std::size_t start_of(int chain) const { return by_chain_ ? chain : study_.chains[chain].initial; }

  // Where nodes read a start, or a cell after the starts: the parameters, unless they are bent.
  int place(std::size_t number, const Bend& bend) {
    if (!layout_.bent) return bend.base;
    if (bend_offsets_[number] < 0) {
      bend_offsets_[number] = static_cast<int>(bent_entries_);
      check_size(0, bent_entries_ += bend.size(layout_));
      circuit_.bends.push_back(bend);
    }
    return bend_offsets_[number];
  }

  bool follows_known(int node, const Panel& panel, std::int64_t i) const {
    return nodes_[node].kind == NodeKind::kKnown && panel.times[i] == panel.times[i - 1] + 1;
  }

  // The commonest step of a panel, so it is looked up and not searched for.
  int known_step(int root, int state) {
    if (known_steps_.empty()) known_steps_.assign(layout_.histories * layout_.states, -1);
    int& step = known_steps_[circuit_.histories[nodes_[root].histories] * layout_.states + state];
    return step >= 0 ? step : step = child(root, 0, 0, state);
  }

  int count_start(int chain, int state) {
    const Bend bend = start_bend(layout_, study_.chains, chain);
    return count(start_of(chain), bend.base, bend.features, layout_.states, state);
  }

  int count_step(int chain, int time, int history, int state) {
    const int cell = cell_of(chain, time);
    const int base = step_bend(layout_, study_.cells, cell).base + history * layout_.states;
    return count(starts_ + cell, base, cell, history % layout_.states, state);
  }

  // Equal moves share a term. Those of a start or a cell are linked in a list.
  int count(std::size_t number, int base, int features, int origin, int entry) {
    std::vector<CountedMove>& counted = circuit_.counted;
    for (int i = latest_counted_[number]; i >= 0; i = earlier_counted_[i]) {
      if (counted[i].base == base && counted[i].entry == entry) return counted[i].term;
    }
    earlier_counted_.push_back(std::exchange(latest_counted_[number], counted.size()));
    counted.push_back(
        {circuit_.terms, base, features, static_cast<short>(origin), static_cast<short>(entry)});
    return circuit_.terms++;
  }

  bool has_one_matrix() const { return layout_.matrices == 1 && !layout_.bent; }

  // The step's cell, or without cells its matrix.
  int cell_of(int chain, int time) const {
    if (has_one_matrix()) return 0;
    const Chain& population = study_.chains[chain];
    if (population.schedule.empty()) return 0;
    const int last = static_cast<int>(population.schedule.size()) - 1;
    return population.schedule[std::min(time - population.start, last)];
  }

  // Those of a node at `time` who survive the step. If their state is known, that tells nothing.
  int survivors(int parent, int chain, int time) {
    const int cell = cell_of(chain, time);
    if (!is_selective(study_.cells.deaths, cell, layout_.states) ||
        patterns_[links_[parent].pattern].positions.back() != kUnknown) {
      return parent;
    }
    const bool solves = links_[parent].is_trunk;
    const int lender = solves ? -1 : survivors(trunk(chain, time), chain, time);
    const auto [entry, added] = survivors_.emplace(
        (std::uint64_t{1} * parent << 32) | (solves ? cell : lender), nodes_.size());
    if (!added) return entry->second;
    Node node{};
    node.kind = NodeKind::kSurvival;
    node.observed = kUnknown;
    node.lender = solves ? entry->second : lender;
    node.parent = parent;
    node.parameter = cell;
    if (!solves) circuit_.borrows = nodes_[lender].lends = true;
    slots_ += Survival::record_size(layout_.states);
    return adopt(node, {links_[parent].pattern, links_[parent].observations});
  }

  int adopt(const Node& node, Links links) {
    links.sibling = links_[node.parent].first_child;
    links.is_trunk = links_[node.parent].is_trunk && node.observed == kUnknown;
    const int added = add_node(node, links);
    return links_[node.parent].first_child = added;
  }

  // The node one step on from `parent`, which is at `time`.
  int child(int parent, int chain, int time, int observed) {
    if (!study_.cells.deaths.hazards.empty()) parent = survivors(parent, chain, time);
    const int cell = cell_of(chain, time);
    const int parameter = place(starts_ + cell, step_bend(layout_, study_.cells, cell));
    return find_child(parent, NodeKind::kStep, parameter, observed,
                      [&] { return add_child(parent, parameter, observed); });
  }

  // What is seen of `parent`: a label, or without one a wave's shares.
  int reading(int parent, int label, bool exact) {
    const int parameter = label < 0 ? 0 : Readings::place(study_, label, exact);
    return find_child(parent, NodeKind::kReading, parameter, label,
                      [&] { return add_reading(parent, parameter, label, exact); });
  }

  template <class Add>
  int find_child(int parent, NodeKind kind, int parameter, int observed, Add add) {
    if (layout_.bent) {
      // A node may have a child for each person, which is too many to walk through.
      const int variety = kind == NodeKind::kStep ? observed + 1 : 254 + (observed < 0);
      const std::uint64_t key =
          (std::uint64_t{1} * parent << 40) | (std::uint64_t{1} * parameter << 8) | variety;
      const auto [entry, added] = children_.emplace(key, 0);
      return added ? entry->second = add() : entry->second;
    }
    for (int next = links_[parent].first_child; next >= 0; next = links_[next].sibling) {
      const Node& node = nodes_[next];
      if (node.observed == observed && node.parameter == parameter && node.kind == kind)
        return next;
    }
    return add();
  }

  int add_reading(int parent, int parameter, int label, bool exact) {
    const Links above = links_[parent];
    const Links links{label < 0 ? patterns_.find({kUnknown}) : above.pattern,
                      above.observations + 1};
    Node node{};
    node.kind = NodeKind::kReading;
    node.oldest_unknown = label < 0;
    node.rescale = label >= 0 && links.observations % kObservationsPerRescale == 0;
    node.observed = label;
    node.parent = parent;
    node.parameter = parameter;
    if (label >= 0 && !exact) {
      if (members_.empty()) list_members();
      node.histories = members_[label];
      node.rest = members_[label + 1] - members_[label];
    }
    return adopt(node, links);
  }

  void list_members() {
    std::vector<int>& codes = circuit_.histories;
    members_ = {static_cast<int>(codes.size())};
    for (int label = 0; label < study_.labels(); ++label) {
      for (const int state : members_of(study_, label)) codes.push_back(state);
      members_.push_back(static_cast<int>(codes.size()));
    }
  }

  int add_child(int parent, int parameter, int observed) {
    const Links above = links_[parent];
    Links links{patterns_.after(above.pattern, observed), above.observations + (observed >= 0)};
    const Patterns::Pattern& source = patterns_[above.pattern];
    Node node{};
    node.kind = NodeKind::kStep;
    node.oldest_unknown = source.positions.front() == kUnknown;
    node.rescale = observed >= 0 && links.observations % kObservationsPerRescale == 0;
    node.observed = observed;
    node.is_whole = observed == kUnknown && source.size == layout_.histories;
    node.rest = node.oldest_unknown ? source.size / layout_.states : source.size;
    node.parent = parent;
    node.histories = source.codes;
    node.parameter = parameter;
    return adopt(node, links);
  }

  // Extends a run of unobserved steps that begins at `time`, and returns its node `steps` on.
  int follow(std::vector<int>& run, int chain, int time, int steps) {
    if (steps >= static_cast<int>(run.size())) {
      const long wanted = steps - static_cast<long>(run.size());
      check_size(wanted, wanted * layout_.histories);
    }
    for (int step = static_cast<int>(run.size()); step <= steps; ++step) {
      run.push_back(child(run.back(), chain, time + step - 1, kUnknown));
    }
    return run[steps];
  }

  int trunk(int chain, int time) {
    if (trunks_[chain].empty()) trunks_[chain].push_back(initial_root(chain, kUnknown));
    const int start = study_.chains[chain].start;
    return follow(trunks_[chain], chain, start, time - start);
  }

  int cross_gap(int node, int chain, int time, int steps) {
    if (steps < 3 || !has_one_matrix()) {
      for (int step = 0; step < steps; ++step) node = child(node, chain, time + step, kUnknown);
      return node;
    }
    if (links_[node].gap_run < 0) {
      links_[node].gap_run = static_cast<int>(gap_runs_.size());
      gap_runs_.push_back({node});
    }
    return follow(gap_runs_[links_[node].gap_run], chain, time, steps);
  }

  // Gives a term to the piece that ends at an observation, and cuts there if the history is fixed.
  void end_piece(int index) {
    const Node node = nodes_[index];
    const int code = circuit_.histories[node.histories];
    if (node.kind == NodeKind::kInitial && node.size == 1) {
      links_[index].term = circuit_.waves + node.parameter + code;
    } else if (node.kind == NodeKind::kStep && nodes_[node.parent].kind == NodeKind::kKnown) {
      links_[index].term = circuit_.waves + node.parameter + code * layout_.states + node.observed;
    } else {
      links_[index].term = circuit_.terms++;
      taps_.push_back({index, {links_[index].term, 1}});
    }
    if (node.size > 1) return;
    const int root = known_root(circuit_.histories[patterns_[links_[index].pattern].codes]);
    links_[index].restart = root;
  }

  const Study& study_;
  const Layout& layout_;
  Circuit& circuit_;
  Patterns patterns_;
  std::vector<Node> nodes_;
  std::vector<Links> links_;
  std::vector<std::pair<int, Tap>> taps_;
  std::vector<int> known_roots_, known_steps_;
  /// Where each label's states begin among the circuit's codes.
  std::vector<int> members_;
  /// Whether each chain bends its start in its own way; and the number of distinct starts.
  const bool by_chain_;
  const std::size_t starts_;
  std::vector<int> initial_roots_, bend_offsets_, latest_counted_, earlier_counted_;
  std::unordered_map<std::uint64_t, int> children_, survivors_;
  std::vector<std::vector<int>> trunks_, gap_runs_;
  long slots_ = 0, bent_entries_ = 0;
};

}  // namespace

Circuit::Circuit(const Study& study, const Layout& layout)
    : waves(static_cast<int>(study.waves.size())),
      first_piece(waves + (layout.bent ? 0 : layout.size)),
      terms(first_piece) {
  Compiler compiler(study, layout, *this);
  for (int wave = 0; wave < waves; ++wave) compiler.add_wave(wave);
  for (const Panel& panel : study.panels) observation_terms.push_back(compiler.add_panel(panel));
  compiler.finish();
}

}  // namespace csmarkov::detail

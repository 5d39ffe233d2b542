#include "likelihood/sparse_jacobian.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "csmarkov/limits.hpp"

namespace csmarkov::detail {
namespace {

/// A block closes at this many rows, and has room for one more wave's.
constexpr int kBlockRows = 48;

int capacity(const Layout& layout) { return kBlockRows + layout.states; }

}  // namespace

SparseJacobian::SparseJacobian(const Objective& objective)
    : objective_(objective), layout_(objective.layout()) {
  const Circuit& circuit = objective.circuit();
  if (!layout_.bent || circuit.taps.empty()) return;
  for (int history = 0; history < layout_.histories; ++history) {
    const auto row = layout_.allowed.begin() + history * layout_.states;
    has_choice_.push_back(std::count(row, row + layout_.states, 1) > 1);
  }
  first_path_.assign(circuit.terms + 1, 0);
  for (const Tap& tap : circuit.taps) ++first_path_[tap.term];
  std::partial_sum(first_path_.begin(), first_path_.end(), first_path_.begin());
  paths_.resize(circuit.taps.size());
  std::vector<int> depths(circuit.nodes.size(), 1);
  for (int index = 0; index < static_cast<int>(circuit.nodes.size()); ++index) {
    const Node& node = circuit.nodes[index];
    if (node.parent >= 0) depths[index] += depths[node.parent];
    for (int tap = node.first_tap; tap < node.last_tap; ++tap) {
      paths_[--first_path_[circuit.taps[tap].term]] = {index, circuit.taps[tap].share};
      steps_ += depths[index];
    }
  }
}

double SparseJacobian::typical_width() const {
  const Cells& cells = objective_.problem().study().cells;
  double width = 2.0 * layout_.histories * layout_.states;
  for (int origin = 0; origin <= layout_.states; ++origin) {
    width += 1.0 * layout_.slopes[origin].size() *
             (origin < layout_.states ? cells.steps : cells.starts).width();
  }
  return width;
}

double SparseJacobian::work() const {
  const double width = typical_width();
  const double rows = 1.0 * objective_.waves().size() * (layout_.states - 1) + objective_.pieces();
  return 4 * steps_ * width * layout_.states + rows * width * width / 2;
}

void SparseJacobian::touch(int parameter) {
  if (is_touched_[parameter]) return;
  is_touched_[parameter] = true;
  touched_.push_back(parameter);
}

// As Expansion::pull_back, from by_entry_, for each lane.
template <int Lanes>
void SparseJacobian::add_row(const BentRow& row, int offset, const Parameters& parameters) {
  const int lanes = Lanes ? Lanes : lanes_;
  const std::size_t stride = layout_.size;
  const double *base = &parameters[row.base], *units = &objective_.expansion().units()[offset];
  double* __restrict by_entry = by_entry_.data(), * __restrict slopes = by_parameter_.data();
  double mean[Lanes ? Lanes : kMaxStates];
  std::fill_n(mean, lanes, 0);
  for (int i = 0; i < row.length; ++i) {
    for (int r = 0; r < lanes; ++r) mean[r] += base[i] * units[i] * by_entry[i * lanes + r];
  }
  for (int i = 0; i < row.length; ++i) {
    if (!layout_.allowed[row.base + i]) continue;
    touch(row.base + i);
    const double factor = layout_.remainders[row.origin] * units[i];
    for (int r = 0; r < lanes; ++r) {
      slopes[r * stride + row.base + i] += by_entry[i * lanes + r] =
          factor * (by_entry[i * lanes + r] - mean[r]);
    }
  }
  const Covariates& x = row.covariates;
  for (const auto [to, first] : row.slopes) {
    if (row.length == layout_.states && base[to] == 0) continue;
    // The dense columns are touched together, so the first stands for all.
    for (int slot = x.dense > 0 && is_touched_[first] ? x.dense : 0; slot < x.slots; ++slot)
      touch(first + x.column(slot));
    for (int r = 0; r < lanes; ++r) {
      double by_odds = 0;
      for (int i = to; i < row.length; i += layout_.states)
        by_odds += base[i] * by_entry[i * lanes + r];
      x.add_to(by_odds, slopes + r * stride + first);
    }
  }
}

// The adjoint of Recursions::forward, along one path, from seeds_ (states x lanes).
template <int Lanes>
void SparseJacobian::carry_back(const Path& path, bool by_state, const Parameters& parameters) {
  const Tape& tape = objective_.tape();
  const Expansion& expansion = objective_.expansion();
  const Cells& cells = objective_.problem().study().cells;
  const int states = layout_.states, lanes = Lanes ? Lanes : lanes_;
  int index = path.node;
  for (int i = 0; i < tape.nodes[index].size; ++i) {
    const double* seed = &seeds_[by_state ? i % states * lanes : 0];
    for (int r = 0; r < lanes; ++r) adjoint_[i * lanes + r] = path.share * seed[r];
  }
  for (; tape.nodes[index].kind == NodeKind::kStep; index = tape.nodes[index].parent) {
    const Node& node = tape.nodes[index];
    for (int j = 0; node.rescale && j < node.size * lanes; ++j) adjoint_[j] *= tape.scales[index];
    const int first = std::max(node.observed, 0), count = node.observed >= 0 ? 1 : states;
    const Bend& bend = expansion.bend_at(node.parameter);
    for (int i = 0, rest = 0; i < tape.nodes[node.parent].size; ++i) {
      const int history = tape.histories[node.histories + i],
                offset = node.parameter + history * states;
      const double mass = tape.values[node.parent_slot + i],
                   *later = &adjoint_[rest * count * lanes];
      const double* probability = &expansion.values()[offset + first];
      rest = rest + 1 == node.rest ? 0 : rest + 1;
      for (int r = 0; r < lanes; ++r) {
        double total = 0;
        for (int k = 0; k < count; ++k) total += probability[k] * later[k * lanes + r];
        earlier_[i * lanes + r] = total;
      }
      if (mass == 0 || !has_choice_[history]) continue;
      if (count < states) std::fill_n(by_entry_.begin(), states * lanes, 0);
      for (int j = 0; j < count * lanes; ++j) by_entry_[first * lanes + j] = mass * later[j];
      add_row<Lanes>(bend.row(layout_, cells, history), offset, parameters);
    }
    adjoint_.swap(earlier_);
  }
  const Node& root = tape.nodes[index];
  if (root.kind != NodeKind::kInitial) return;
  std::fill_n(by_entry_.begin(), layout_.histories * lanes, 0);
  for (int i = 0; i < root.size; ++i) {
    std::copy_n(&adjoint_[i * lanes], lanes,
                &by_entry_[tape.histories[root.histories + i] * lanes]);
  }
  add_row<Lanes>(expansion.bend_at(root.parameter).row(layout_, cells, 0), root.parameter,
                 parameters);
}

// Moves the term's rows into the block.
void SparseJacobian::gather(const Coordinates& along) {
  const std::size_t stride = layout_.size;
  for (const int parameter : touched_) {
    double* slopes = &by_parameter_[parameter];
    const Tangent tangent = along.tangent(parameter);
    for (int coordinate = tangent.begin; coordinate < tangent.end; ++coordinate) {
      int& place = places_[coordinate];
      if (place < 0) {
        place = static_cast<int>(block_.coordinates.size());
        block_.coordinates.push_back(coordinate);
        columns_.resize(columns_.size() + capacity(layout_), 0);
      }
      double* column = &columns_[std::size_t{1} * place * capacity(layout_) + block_.rows];
      for (int r = 0; r < lanes_; ++r) column[r] += tangent.sign * slopes[r * stride];
    }
    for (int r = 0; r < lanes_; ++r) slopes[r * stride] = 0;
    is_touched_[parameter] = false;
  }
  touched_.clear();
  block_.rows += lanes_;
}

void SparseJacobian::flush(bool keep, const Coordinates& along, std::vector<double>& matrix) {
  const std::size_t width = block_.width(), count = block_.coordinates.size();
  block_.values.assign(block_.rows * width, 0);
  for (std::size_t j = 0; j < count; ++j) {
    places_[block_.coordinates[j]] = -1;
    for (int row = 0; row < block_.rows; ++row)
      block_.values[row * width + j] = columns_[j * capacity(layout_) + row];
  }
  if (count > 0) {
    product_.resize(width * width);
    kernels().gram(block_.rows, block_.width(), block_.values.data(), product_.data());
  }
  for (std::size_t i = 0; i < count; ++i) {
    double* row = &matrix[std::size_t{1} * block_.coordinates[i] * along.width()];
    for (std::size_t j = 0; j < count; ++j) row[block_.coordinates[j]] += product_[i * width + j];
  }
  if (keep && count > 0) blocks_.push_back(block_);
  block_.first_row += std::exchange(block_.rows, 0);
  block_.coordinates.clear();
  columns_.clear();
}

void SparseJacobian::add_gram(const Parameters& parameters, const Coordinates& along,
                              const RowWeights& weights, std::vector<double>& matrix) {
  const int states = layout_.states;
  blocks_.clear();
  block_ = {};
  columns_.clear();
  if (paths_.empty()) return;
  for (auto* lanes : {&adjoint_, &earlier_, &by_entry_, &seeds_})
    lanes->resize(std::size_t{1} * layout_.histories * states);
  by_parameter_.assign(std::size_t{1} * layout_.size * (states - 1), 0);
  is_touched_.assign(layout_.size, false);
  places_.assign(along.count(), -1);
  const auto add_term = [&](int term, bool is_wave) {
    const auto carry = lanes_ == 1   ? &SparseJacobian::carry_back<1>
                       : lanes_ == 2 ? &SparseJacobian::carry_back<2>
                       : lanes_ == 3 ? &SparseJacobian::carry_back<3>
                                     : &SparseJacobian::carry_back<0>;
    for (int path = first_path_[term]; path < first_path_[term + 1]; ++path)
      (this->*carry)(paths_[path], is_wave, parameters);
    gather(along);
    if (block_.rows >= kBlockRows) flush(is_wave, along, matrix);
  };

  lanes_ = states - 1;
  std::size_t row = 0;
  for (const int wave : objective_.waves()) {
    for (int r = 0; r < lanes_; ++r, ++row) {
      for (int k = 0; k < states; ++k)
        seeds_[k * lanes_ + r] = (k == r) * weights.own[row] - (k >= r) * weights.tail[row];
    }
    add_term(wave, true);
  }
  flush(true, along, matrix);

  lanes_ = 1;
  const Circuit& circuit = objective_.circuit();
  const int first_piece = static_cast<int>(objective_.waves().size()) * states;
  for (const Tap& tap : circuit.taps) {
    const int output = objective_.tape().first_output[tap.term];
    if (tap.term < circuit.waves || output < 0) continue;
    seeds_[0] = weights.pieces[output - first_piece];
    add_term(tap.term, false);
  }
  flush(false, along, matrix);
}

}  // namespace csmarkov::detail

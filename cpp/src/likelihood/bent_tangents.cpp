#include "likelihood/bent_tangents.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "csmarkov/limits.hpp"

namespace csmarkov::detail {

void RowWeights::weigh(int wave, int count, int states, int width, const double* shares,
                       double* rows) const {
  const std::size_t size = states - 1;
  kernels().contrast(count, states, width, own.data() + wave * size, tail.data() + wave * size,
                     shares, rows);
  for (std::size_t i = 0; !merged.empty() && i < std::size_t{1} * count; ++i) {
    const std::vector<double>& factor = merged[wave + i];
    for (std::size_t row = 0; !factor.empty() && row < size; ++row) {
      kernels().combine(states - 1, width, width, shares + i * states * width, &factor[row * size],
                        rows + (i * size + row) * width);
    }
  }
}

BentTangents::BentTangents(const Objective& objective)
    : objective_(objective),
      layout_(objective.layout()),
      cells_(objective.problem().study().cells),
      kernels_(kernels()) {
  if (!layout_.bent) return;
  // Nodes come depth first, so the indexed columns that a path has met form a stack.
  const std::vector<Node>& nodes = objective.circuit().nodes;
  std::vector<int> met, heights(cells_.steps.indexed > 0 ? nodes.size() : 0);
  std::size_t most = 0, moves = 0;
  for (std::size_t index = 0; index < heights.size(); ++index) {
    const Node& node = nodes[index];
    met.resize(node.parent < 0 ? 0 : heights[node.parent]);
    if (node.kind == NodeKind::kStep) {
      const Covariates x(cells_.steps, objective.expansion().bend_at(node.parameter).features);
      for (int slot = x.dense; slot < x.slots; ++slot) {
        if (std::find(met.rbegin(), met.rend(), x.column(slot)) == met.rend())
          met.push_back(x.column(slot));
      }
    }
    heights[index] = static_cast<int>(met.size());
    most = std::max(most, met.size());
  }
  for (int origin = 0; origin < layout_.states; ++origin) moves += layout_.slopes[origin].size();
  most_own_ = static_cast<int>(most * moves + layout_.histories - 1 +
                               layout_.slopes.back().size() * cells_.starts.indexed);
  // A path that borrows a hazard takes on its trunk's columns too.
  if (objective.circuit().borrows) most_own_ *= 2;
}

double BentTangents::typical_width() const {
  double width = most_own_ + 1.0 * layout_.rows() * (layout_.states - 1) + layout_.probabilities -
                 layout_.first_error;
  for (int origin = 0; origin <= layout_.states; ++origin) {
    width += 1.0 * layout_.slopes[origin].size() *
             (origin < layout_.states ? cells_.steps : cells_.starts).dense;
  }
  return width;
}

double BentTangents::work() const {
  const double width = typical_width();
  const double rows = 1.0 * objective_.waves().size() * (layout_.states - 1) + objective_.pieces();
  return objective_.operations() * (width + 40) * (2 + cells_.steps.width() / 2.0) +
         rows * width * width / 2;
}

void BentTangents::choose_columns() {
  const Coordinates& along = *along_;
  shared_.clear();
  own_.clear();
  for (int j = 0; j < along.first_real; ++j) {
    if (along.entries[j] < layout_.matrix_entries || along.entries[j] >= layout_.first_error)
      shared_.push_back(j);
  }
  dense_columns_.resize(layout_.coefficients() + 1);
  for (int origin = 0; origin <= layout_.states; ++origin) {
    const int dense = (origin < layout_.states ? cells_.steps : cells_.starts).dense;
    for (const auto [to, offset] : layout_.slopes[origin]) {
      if (dense > 0)
        dense_columns_[offset - layout_.probabilities] = static_cast<int>(shared_.size());
      for (int slot = 0; slot < dense; ++slot) shared_.push_back(along.column[offset + slot]);
    }
  }
  columns_.assign(along.count(), -1);
  for (std::size_t column = 0; column < shared_.size(); ++column) {
    if (shared_[column] >= 0) columns_[shared_[column]] = static_cast<int>(column);
  }
  width_ = padded(static_cast<int>(shared_.size()) + most_own_);
}

// Shortens the stack to `count`. The second derivatives along what leaves it are now complete.
void BentTangents::drop_own(std::size_t count) {
  const std::size_t stride = along_->width(), width = width_;
  for (; own_.size() > count; own_.pop_back()) {
    const std::size_t last = shared_.size() + own_.size() - 1, coordinate = own_.back();
    columns_[coordinate] = -1;
    for (std::size_t column = 0; exact_ && column <= last; ++column) {
      const int other = column < shared_.size() ? shared_[column] : own_[column - shared_.size()];
      double value = std::exchange(mixed_[last * width + column], 0);
      value += std::exchange(mixed_[column * width + last], 0);
      if (other < 0) continue;
      (*matrix_)[coordinate * stride + other] += value;
      (*matrix_)[other * stride + coordinate] += value;
    }
  }
}

inline void BentTangents::add_entry(int parameter, double value, double* tangent) {
  const auto [begin, end, sign] = along_->tangent(parameter);
  // The matrices' coordinates are their own columns.
  if (parameter < layout_.matrix_entries) {
    for (int column = begin; column < end; ++column) tangent[column] += sign * value;
    return;
  }
  for (int coordinate = begin; coordinate < end; ++coordinate)
    tangent[column_of(coordinate)] += sign * value;
}

// Adds factor * the row's covariates, along the coefficients that begin at `offset`.
inline void BentTangents::add_slopes(const BentRow& row, int offset, double factor,
                                     double* tangent) {
  const Covariates& x = row.covariates;
  double* __restrict dense = tangent + dense_columns_[offset - layout_.probabilities];
  for (int slot = 0; slot < x.dense; ++slot) dense[slot] += factor * x.values[slot];
  for (int slot = x.dense; slot < x.slots; ++slot)
    add_entry(offset + x.column(slot), factor * x.values[slot], tangent);
}

// With shares q = B u, the slope of P(k) by B(j) is remainder * u(j) * ([j = k] - q(k)), and by the
// log odds of j it is B(j) times that. `offset` is the row's place in the expansion.
template <class Length>
void BentTangents::add_probability(const BentRow& row, Length length, int offset, int entry,
                                   double mass, double* tangent) {
  const double *base = &(*parameters_)[row.base], *units = &objective_.expansion().units()[offset];
  if (!layout_.allowed[row.base + entry]) return;
  const double share = base[entry] * units[entry], scale = mass * layout_.remainders[row.origin];
  const auto by_base = [&](int j) { return scale * units[j] * ((j == entry) - share); };
  const double by_pivot = by_base(along_->pivot[row.base] - row.base);
  for (int j = 0; j < length; ++j) {
    const int coordinate = along_->column[row.base + j];
    if (coordinate >= 0) tangent[column_of(coordinate)] += by_base(j) - by_pivot;
  }
  for (const auto [to, first] : row.slopes) {
    double by_odds = 0;
    for (int j = to; j < length; j += layout_.states) by_odds += base[j] * by_base(j);
    if (by_odds != 0) add_slopes(row, first, by_odds, tangent);
  }
}

// For the adjoints g of the row's entries, in slopes_, let r be the gradient of g . P, and z that
// of the logarithm of the row's normaliser. A step is bilinear in its parent and P, which gives r
// from'; P itself gives -mass r z', and a term in each move's own entry and coefficients.
template <class Length>
void BentTangents::add_second(const BentRow& row, Length length, int offset, double mass,
                              const double* from) {
  const double *base = &(*parameters_)[row.base], *units = &objective_.expansion().units()[offset];
  const int states = layout_.states;
  double mean = 0, *by_base = slopes_.data(), *shifted = shifted_.data(), *scaled = scaled_.data();
  for (int j = 0; j < length; ++j) mean += base[j] * units[j] * by_base[j];
  from ? std::copy_n(from, width_, shifted) : std::fill_n(shifted, width_, 0);
  for (int j = 0; j < length; ++j) {
    by_base[j] = layout_.remainders[row.origin] * units[j] * (by_base[j] - mean);
    add_entry(row.base + j, -mass * units[j], shifted);
  }
  for (const auto [to, first] : row.slopes) {
    double share = 0;
    for (int j = to; j < length; j += states) share += base[j] * units[j];
    add_slopes(row, first, -mass * share, shifted);
  }
  const auto add_row = [&](int coordinate, double factor, const double* values) {
    kernels_.add_outer(1, width_, &factor, values,
                       &mixed_[std::size_t{1} * column_of(coordinate) * width_]);
  };
  for (int j = 0; j < length; ++j) {
    const int coordinate = along_->column[row.base + j];
    if (coordinate >= 0)
      add_row(coordinate, by_base[j] - by_base[along_->pivot[row.base + j] - row.base], shifted);
  }
  const Covariates& x = row.covariates;
  for (const auto [to, first] : row.slopes) {
    double by_odds = 0;
    for (int j = to; j < length; j += states) by_odds += base[j] * by_base[j];
    kernels_.combine(1, width_, 0, shifted, &by_odds, scaled);
    add_slopes(row, first, mass * by_odds / 2, scaled);
    for (int j = to; j < length; j += states) add_entry(row.base + j, mass * by_base[j], scaled);
    const std::size_t dense = dense_columns_[first - layout_.probabilities];
    kernels_.add_outer(x.dense, width_, x.values, scaled, mixed_.data() + dense * width_);
    for (int slot = x.dense; slot < x.slots; ++slot) {
      const int coordinate = along_->column[first + x.column(slot)];
      if (coordinate >= 0) add_row(coordinate, x.values[slot], scaled);
    }
  }
}

void BentTangents::start(const Node& node, double* to) {
  std::fill_n(to, std::size_t{1} * node.size * width_, 0);
  if (node.kind != NodeKind::kInitial) return;
  const Tape& tape = objective_.tape();
  const BentRow row = objective_.expansion().bend_at(node.parameter).row(layout_, cells_, 0);
  std::fill(slopes_.begin(), slopes_.end(), 0);
  for (int i = 0; i < node.size; ++i) {
    const int history = tape.histories[node.histories + i];
    add_probability(row, row.length, node.parameter, history, 1, to + std::size_t{1} * i * width_);
    slopes_[history] = tape.adjoints[node.slot + i];
  }
  if (exact_) add_second(row, row.length, node.parameter, 1, nullptr);
}

// As Recursions::step_tangents.
template <class Length>
void BentTangents::step(const Node& node, Length states, const double* from, double* to) {
  const Tape& tape = objective_.tape();
  const Bend& bend = objective_.expansion().bend_at(node.parameter);
  const int oldest = node.oldest_unknown ? states : 1, rest = node.rest;
  const int first = std::max(node.observed, 0), count = node.observed >= 0 ? 1 : states;
  const int* codes = tape.histories + node.histories;
  const double* matrix = &objective_.expansion().values()[node.parameter];
  const std::size_t width = width_;
  for (int r = 0; r < rest; ++r, to += count * width) {
    for (int k = 0; k < count; ++k) {
      double factors[kMaxStates];
      for (int o = 0; o < oldest; ++o)
        factors[o] = matrix[codes[o * rest + r] * states + first + k];
      kernels_.combine(oldest, width_, rest * width_, from + r * width, factors, to + k * width);
    }
    for (int i = r; i < oldest * rest; i += rest) {
      const BentRow row = bend.row(layout_, cells_, codes[i]);
      const int offset = node.parameter + codes[i] * states;
      const Tangent choices = along_->tangent(along_->pivot[row.base]);
      // With one move left, nothing can change the row.
      if (choices.begin == choices.end) continue;
      const double mass = tape.values[node.parent_slot + i];
      for (int k = 0; mass != 0 && k < count; ++k)
        add_probability(row, states, offset, first + k, mass, to + k * width);
      if (!exact_) continue;
      std::fill_n(slopes_.begin(), states, 0);
      std::copy_n(tape.adjoints + node.slot + r * count, count, &slopes_[first]);
      add_second(row, states, offset, mass, from + i * width);
    }
  }
}

void BentTangents::tap(const Node& node, const double* tangents, const RowWeights& weights) {
  const Tape& tape = objective_.tape();
  const int states = layout_.states, shared = static_cast<int>(shared_.size());
  const std::size_t width = width_;
  for (const Tap* tap = tape.taps + node.first_tap; tap < tape.taps + node.last_tap; ++tap) {
    const int output = tape.first_output[tap->term];
    if (output < 0) continue;
    if (tap->term >= tape.waves) {
      std::fill_n(slopes_.begin(), node.size,
                  weights.pieces[output - objective_.waves().size() * states]);
      double* row = &piece_rows_[(output % JacobianBlocks::kMostRows) * width];
      kernels_.combine(node.size, width_, width_, tangents, slopes_.data(), row);
      for (std::size_t j = 0; j < own_.size(); ++j) pieces_.add_own(own_[j], row[shared + j]);
      pieces_.end_row(row);
      continue;
    }
    const int first_row = output / states * (states - 1);
    std::fill_n(slopes_.begin(), node.size / states, tap->share);
    kernels_.combine(node.size / states, states * width_, states * width_, tangents, slopes_.data(),
                     sums_.data());
    double* rows = &sums_[states * width];
    weights.weigh(output / states, 1, states, width_, sums_.data(), rows);
    const double one = 1;
    kernels_.add_outer(1, (states - 1) * width_, &one, rows, &wave_rows_[first_row * width]);
    for (int row = 0; row < states - 1; ++row) {
      for (std::size_t j = 0; j < own_.size(); ++j)
        wave_slopes_.push_back({first_row + row, own_[j], rows[row * width + shared + j]});
    }
  }
}

void BentTangents::add_waves(std::size_t rows) {
  std::vector<std::size_t> ends(rows + 1), order(wave_slopes_.size());
  for (const OwnSlope& slope : wave_slopes_) ++ends[slope.row + 1];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  for (std::size_t i = 0; i < order.size(); ++i) order[ends[wave_slopes_[i].row]++] = i;
  waves_.begin(shared_, along_->count(), *matrix_, true);
  for (std::size_t row = 0, next = 0; row < rows; ++row) {
    for (; next < ends[row]; ++next)
      waves_.add_own(wave_slopes_[order[next]].coordinate, wave_slopes_[order[next]].value);
    waves_.end_row(wave_rows_.data() + row * width_);
  }
  waves_.flush();
}

void BentTangents::add_curvature(const Parameters& parameters, const Coordinates& along,
                                 const RowWeights& weights, bool exact,
                                 std::vector<double>& matrix) {
  parameters_ = &parameters, along_ = &along, matrix_ = &matrix, exact_ = exact;
  choose_columns();
  const Tape& tape = objective_.tape();
  const std::size_t width = width_, block = width * layout_.histories;
  buffers_.resize(block * objective_.circuit().buffers);
  heights_.resize(objective_.circuit().nodes.size());
  slopes_.resize(layout_.histories);
  shifted_.resize(width);
  scaled_.resize(width);
  sums_.resize(2 * layout_.states * width);
  mixed_.assign(exact ? width * width : 0, 0);
  wave_rows_.assign(weights.own.size() * width, 0);
  piece_rows_.resize(JacobianBlocks::kMostRows * width);
  wave_slopes_.clear();
  pieces_.begin(shared_, along.count(), matrix, false);
  for (const int* index = tape.live; index < tape.live + tape.live_count; ++index) {
    const Node& node = tape.nodes[*index];
    double* to = buffers_.data() + node.buffer * block;
    drop_own(node.parent < 0 ? 0 : heights_[node.parent]);
    if (node.parent < 0) {
      start(node, to);
    } else if (node.kind == NodeKind::kReading) {
      read(node, buffers_.data() + node.parent_buffer * block, to);
    } else if (node.kind == NodeKind::kSurvival) {
      survive(*index, buffers_.data() + node.parent_buffer * block, to);
    } else {
      with_length(layout_.states, [&](auto states) {
        step(node, states, buffers_.data() + node.parent_buffer * block, to);
      });
    }
    heights_[*index] = static_cast<int>(own_.size());
    for (std::size_t j = 0; node.rescale && j < node.size * width; ++j)
      to[j] *= tape.scales[*index];
    tap(node, to, weights);
  }
  drop_own(0);
  pieces_.flush();
  add_waves(weights.own.size());
  for (std::size_t i = 0; exact && i < shared_.size(); ++i) {
    for (std::size_t j = 0; shared_[i] >= 0 && j < shared_.size(); ++j) {
      if (shared_[j] >= 0)
        matrix[std::size_t{1} * shared_[i] * along.width() + shared_[j]] +=
            mixed_[i * width + j] + mixed_[j * width + i];
    }
  }
}

}  // namespace csmarkov::detail

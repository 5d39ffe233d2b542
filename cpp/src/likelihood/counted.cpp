#include "likelihood/counted.hpp"

#include <numeric>
#include <utility>

#include "kernels/kernels.hpp"

namespace csmarkov::detail {
namespace {

/// Moves that go through the kernels at once.
constexpr int kBatch = 64;

bool precedes(const Layout& layout, const Cells& cells, const CountedMove& a,
              const CountedMove& b) {
  if (a.base != b.base) return a.base < b.base;
  const Features& features = a.origin < layout.states ? cells.steps : cells.starts;
  const int *left = Covariates(features, a.features).columns,
            *right = Covariates(features, b.features).columns;
  return std::lexicographical_compare(left, left + features.indexed, right,
                                      right + features.indexed);
}

}  // namespace

void sort_counted(const Layout& layout, const Cells& cells, std::vector<CountedMove>& moves) {
  if (moves.empty()) return;
  std::vector<std::size_t> places(layout.probabilities + 1);
  for (const CountedMove& move : moves) ++places[move.base + 1];
  std::partial_sum(places.begin(), places.end(), places.begin());
  std::vector<CountedMove> sorted(moves.size());
  for (const CountedMove& move : moves) sorted[places[move.base]++] = move;
  moves.swap(sorted);
  if (cells.steps.indexed + cells.starts.indexed == 0) return;
  std::stable_sort(moves.begin(), moves.end(), [&](const CountedMove& a, const CountedMove& b) {
    return precedes(layout, cells, a, b);
  });
}

double CountedMoves::select(const std::vector<CountedMove>& moves,
                            const std::vector<double>& term_weights) {
  double total = fixed_loss_ = 0;
  chosen_.clear();
  chosen_.reserve(moves.size());
  runs_.clear();
  at_.clear();
  for (const CountedMove& move : moves) {
    const double weight = term_weights[move.term];
    if (weight == 0) continue;
    total += weight;
    const double fixed =
        move.origin < layout_.states ? layout_.fixed[move.origin * layout_.states + move.entry] : 0;
    if (fixed > 0) {
      fixed_loss_ -= weight * std::log(fixed);
      continue;
    }
    if (runs_.empty() || precedes(layout_, cells_, *runs_.back().move, move))
      runs_.push_back({&move, chosen_.size(), 0});
    chosen_.push_back({row_of(move).covariates.values, weight, move.entry});
    runs_.back().end = chosen_.size();
  }
  units_.resize(chosen_.size() * layout_.states);
  return total;
}

// Writes slots x padded moves.
void CountedMoves::gather(std::size_t first, int count, int slots, double* x) const {
  const int size = padded(count);
  for (int i = 0; i < size; ++i) {
    if (first + i + kBatch < chosen_.size()) __builtin_prefetch(chosen_[first + i + kBatch].x);
    for (int slot = 0; slot < slots; ++slot)
      x[slot * size + i] = i < count ? chosen_[first + i].x[slot] : 0;
  }
}

// As Expansion::expand, a covariate or a state at a time, so that the loops over moves vectorise.
void CountedMoves::add_batch(const BentRow& row, std::size_t first, int count) {
  const int states = layout_.states, slots = row.covariates.slots, size = padded(count);
  const Weighted* moves = &chosen_[first];
  const double* base = &at_[row.base];
  double *x = by_slot_.data(), *odds = odds_.data();
  double weights[kBatch] = {}, inverses[kBatch], values[kBatch], residuals[kBatch];
  gather(first, count, slots, x);
  for (int i = 0; i < count; ++i) weights[i] = moves[i].weight;
  std::fill_n(odds, states * size, 0);
  for (const auto [to, offset] : row.slopes) {
    for (int slot = 0; slot < slots; ++slot)
      slopes_[slot] = at_[offset + row.covariates.column(slot)];
    kernels().multiply_transposed(slots, size, x, slopes_.data(), odds + to * size);
  }
  double* tops = values;
  std::fill_n(tops, size, -1e300);
  for (int k = 0; k < states; ++k) {
    for (int i = 0; base[k] > 0 && i < size; ++i) tops[i] = std::max(tops[i], odds[k * size + i]);
  }
  for (int k = 0; k < states; ++k) {
    for (int i = 0; i < size; ++i)
      odds[k * size + i] = bounded_log_odds(odds[k * size + i] - tops[i]);
  }
  kernels().exponentials(states * size, odds);
  kernels().combine(states, size, size, odds, base, inverses);
  for (int i = 0; i < size; ++i) inverses[i] = 1 / (inverses[i] + 1e-300);
  for (int k = 0; k < states; ++k) {
    double reach = reach_[row.base + k], *own = odds + k * size,
           *units = &units_[first * states + k];
    for (int i = 0; i < count; ++i)
      reach = std::max(reach, units[i * states] = own[i] *= inverses[i]);
    reach_[row.base + k] = reach;
  }
  kernels().multiply(states, size, odds, weights, slopes_.data());
  for (int k = 0; k < states; ++k) gradient_[row.base + k] += slopes_[k];
  for (const auto [to, offset] : row.slopes) {
    std::fill(residuals + count, residuals + size, 0);
    for (int i = 0; i < count; ++i)
      residuals[i] = weights[i] * (base[to] * odds[to * size + i] - (moves[i].entry == to));
    kernels().multiply(slots, size, x, residuals, slopes_.data());
    for (int slot = 0; slot < slots; ++slot)
      gradient_[offset + row.covariates.column(slot)] += slopes_[slot];
  }
  std::fill_n(values, size, 1);
  std::fill_n(inverses, size, 1);
  std::fill_n(slopes_.begin(), states, 0);
  for (int i = 0; i < count; ++i) {
    const int entry = moves[i].entry;
    slopes_[entry] += weights[i];
    values[i] = layout_.remainders[row.origin] * base[entry] * odds[entry * size + i];
    if (!(values[i] > 1e-300)) impossible_ += std::exchange(weights[i], 0);
  }
  for (int k = 0; k < states; ++k) gradient_[row.base + k] -= slopes_[k] / (base[k] + 1e-290);
  loss_ -= kernels().weighted_logs(size, weights, values, inverses);
}

double CountedMoves::loss(const Parameters& parameters) {
  if (parameters != at_) {
    at_ = parameters;
    loss_ = fixed_loss_;
    impossible_ = 0;
    const std::size_t slots = std::max(cells_.steps.width(), cells_.starts.width());
    gradient_.assign(layout_.size, 0);
    reach_.assign(layout_.probabilities, 1);
    odds_.resize(std::size_t{1} * layout_.states * kBatch);
    by_slot_.resize(slots * kBatch);
    slopes_.resize(slots + layout_.states);
    for (const auto [move, first, end] : runs_) {
      const BentRow row = row_of(*move);
      for (std::size_t next = first; next < end; next += kBatch) {
        add_batch(row, next, static_cast<int>(std::min<std::size_t>(kBatch, end - next)));
      }
    }
  }
  return impossible_ > 0 ? INFINITY : possible_loss();
}

void CountedMoves::add_gradient(std::vector<double>& gradient) const {
  for (std::size_t i = 0; i < gradient_.size(); ++i) gradient[i] += gradient_[i];
}

void CountedMoves::extend_reach(std::vector<double>& reach) const {
  for (std::size_t i = 0; i < reach_.size(); ++i) reach[i] = std::max(reach[i], reach_[i]);
}

void CountedMoves::add_uses(std::vector<double>& uses) const {
  for (const auto [move, first, end] : runs_) {
    for (std::size_t i = first; i < end; ++i)
      uses[move->base + chosen_[i].entry] += chosen_[i].weight;
  }
}

void CountedMoves::add_curvature(const CurvatureSink& sink) const {
  for (const Run& run : runs_) add_run(run, sink);
}

// With z(k) the gradient of ln B(k) + x . b(k), the information is the variance of z(k) under the
// row's shares q: the sum over pairs of q(a) q(b) (z(a) - z(b)) (z(a) - z(b))'. Each z is (1, x) in
// its move's own columns, so each pair needs one weighted sum of the squares of (1, x).
void CountedMoves::add_run(const Run& run, const CurvatureSink& sink) const {
  const BentRow row = row_of(*run.move);
  const double* base = &at_[row.base];
  const int states = layout_.states, terms = 1 + row.covariates.slots;
  // The entries that anyone can reach, and where the columns of each begin.
  std::vector<int> entries, edges = {0}, columns;
  for (int k = 0; k < states; ++k) {
    if (!(base[k] > 0)) continue;
    entries.push_back(k);
    columns.push_back(row.base + k);
    for (const auto [to, offset] : row.slopes) {
      for (int slot = 0; to == k && slot + 1 < terms; ++slot)
        columns.push_back(offset + row.covariates.column(slot));
    }
    edges.push_back(static_cast<int>(columns.size()));
  }
  const std::size_t count = entries.size(), size = columns.size(), square = terms * terms;
  if (count < 2) return;
  std::vector<double> z(terms * kBatch), sums(count * (count - 1) / 2 * square), products(terms);
  for (std::size_t first = run.first; first < run.end; first += kBatch) {
    const int moves = static_cast<int>(std::min<std::size_t>(kBatch, run.end - first)),
              width = padded(moves);
    const double* units = &units_[first * states];
    std::fill_n(z.begin(), width, 1);
    gather(first, moves, terms - 1, z.data() + width);
    double *sum = sums.data(), weights[kBatch] = {}, weighted[kBatch];
    for (std::size_t a = 0; a < count; ++a) {
      for (std::size_t b = a + 1; b < count; ++b, sum += square) {
        for (int i = 0; i < moves; ++i) {
          const double* own = units + i * states;
          weights[i] = chosen_[first + i].weight * (base[entries[a]] * own[entries[a]]) *
                       (base[entries[b]] * own[entries[b]]);
        }
        for (int j = 0; j < terms; ++j) {
          for (int i = 0; i < width; ++i) weighted[i] = weights[i] * z[j * width + i];
          kernels().multiply(j + 1, width, z.data(), weighted, products.data());
          for (int l = 0; l <= j; ++l) sum[j * terms + l] += products[l];
        }
      }
    }
  }
  std::vector<double> matrix(size * size);
  const double* sum = sums.data();
  const auto add = [&](std::size_t a, std::size_t b, double sign) {
    const auto scale = [&](std::size_t move, int term) {
      return term ? 1 : 1 / std::max(base[entries[move]], 1e-140);
    };
    for (int j = 0; j < edges[a + 1] - edges[a]; ++j) {
      for (int l = 0; l < edges[b + 1] - edges[b]; ++l) {
        matrix[(edges[a] + j) * size + edges[b] + l] +=
            sign * sum[std::max(j, l) * terms + std::min(j, l)] * scale(a, j) * scale(b, l);
      }
    }
  };
  for (std::size_t a = 0; a < count; ++a) {
    for (std::size_t b = a + 1; b < count; ++b, sum += square)
      add(a, a, 1), add(b, b, 1), add(a, b, -1), add(b, a, -1);
  }
  sink(columns, matrix);
}

}  // namespace csmarkov::detail

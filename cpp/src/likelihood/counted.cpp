#include "likelihood/counted.hpp"

#include <numeric>

#include "kernels/kernels.hpp"

namespace csmarkov::detail {
namespace {

/// Moves that go through the Gram kernel at once.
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
  double total = 0;
  chosen_.clear();
  chosen_.reserve(moves.size());
  for (const CountedMove& move : moves) {
    if (term_weights[move.term] == 0) continue;
    chosen_.push_back({&move, term_weights[move.term]});
    total += term_weights[move.term];
  }
  units_.resize(chosen_.size() * layout_.states);
  return total;
}

// Logarithms are taken a batch at a time, which also keeps the rounding of the sum small.
double CountedMoves::loss(const Parameters& parameters) {
  loss_ = impossible_ = 0;
  double weights[kBatch], values[kBatch], ones[kBatch], *units = units_.data();
  std::fill_n(ones, kBatch, 1.0);
  long double total = 0;
  for (std::size_t first = 0; first < chosen_.size(); first += kBatch) {
    const int count = static_cast<int>(std::min<std::size_t>(kBatch, chosen_.size() - first));
    std::fill_n(weights, kBatch, 0.0);
    std::fill_n(values, kBatch, 1.0);
    for (int i = 0; i < count; ++i, units += layout_.states) {
      const auto [move, weight] = chosen_[first + i];
      const BentRow row = row_of(*move);
      row.weigh(layout_, parameters.data(), units);
      values[i] = row.probability(layout_, parameters.data(), units, move->entry);
      (values[i] > 1e-300 ? weights[i] : impossible_) += weight;
    }
    total -= kernels().weighted_logs(kBatch, weights, values, ones);
  }
  loss_ = static_cast<double>(total);
  return impossible_ > 0 ? INFINITY : loss_;
}

void CountedMoves::add_gradient(const Parameters& parameters, std::vector<double>& gradient) const {
  const double* next = units_.data();
  for (const auto [move, weight] : chosen_) {
    const double *units = next, *base = &parameters[move->base];
    next += layout_.states;
    if (is_fixed(*move)) continue;
    const BentRow row = row_of(*move);
    for (int k = 0; k < layout_.states; ++k) gradient[row.base + k] += weight * units[k];
    gradient[row.base + move->entry] -= weight / (base[move->entry] + 1e-305);
    for (const auto [to, offset] : row.slopes) {
      row.covariates.add_to(weight * (base[to] * units[to] - (to == move->entry)),
                            &gradient[offset]);
    }
  }
}

void CountedMoves::extend_reach(std::vector<double>& reach) const {
  const double* units = units_.data();
  for (const Weighted& chosen : chosen_) {
    double* own = &reach[chosen.move->base];
    for (int k = 0; k < layout_.states; ++k) own[k] = std::max(own[k], *units++);
  }
}

void CountedMoves::add_uses(std::vector<double>& uses) const {
  for (const auto [move, weight] : chosen_) {
    if (!is_fixed(*move)) uses[move->base + move->entry] += weight;
  }
}

void CountedMoves::add_curvature(const Parameters& parameters, const CurvatureSink& sink) const {
  for (std::size_t first = 0, end = 0; first < chosen_.size(); first = end) {
    while (end < chosen_.size() &&
           !precedes(layout_, cells_, *chosen_[first].move, *chosen_[end].move))
      ++end;
    add_run(first, end, parameters, sink);
  }
}

// With z(k) the gradient of ln B(k) + x . b(k), the information is the variance of z(k) under the
// row's shares q. For tails T(k) = q(k) + q(k + 1) + ..., that is the sum over k of the squares of
//   sqrt(q(k) T(k + 1) / T(k)) * (z(k) - the mean of the later z).
void CountedMoves::add_run(std::size_t first, std::size_t end, const Parameters& parameters,
                           const CurvatureSink& sink) const {
  const BentRow shared = row_of(*chosen_[first].move);
  const double* base = &parameters[shared.base];
  const int slots = shared.covariates.slots;
  // The entries that anyone can reach, and where the columns of each begin: its own, then its
  // slopes'.
  std::vector<int> entries, edges = {0}, columns;
  for (int k = 0; k < layout_.states; ++k) {
    if (!(base[k] > 0)) continue;
    entries.push_back(k);
    columns.push_back(shared.base + k);
    for (const auto [to, offset] : shared.slopes) {
      for (int slot = 0; to == k && slot < slots; ++slot)
        columns.push_back(offset + shared.covariates.column(slot));
    }
    edges.push_back(static_cast<int>(columns.size()));
  }
  const int count = static_cast<int>(entries.size()), size = edges.back(), width = padded(size);
  if (count < 2) return;
  std::vector<double> rows(std::size_t{1} * kBatch * (count - 1) * width),
      product(std::size_t{1} * width * width), total(product.size()), shares(count);
  for (int filled = 0; first < end; ++first) {
    const auto [move, weight] = chosen_[first];
    const double *units = &units_[first * layout_.states], *x = row_of(*move).covariates.values;
    for (int a = 0; a < count; ++a) shares[a] = base[entries[a]] * units[entries[a]];
    double later = shares.back();
    for (int a = count - 2; a >= 0 && !is_fixed(*move); later += shares[a--]) {
      double* row = &rows[std::size_t{1} * (filled * (count - 1) + a) * width];
      const double root = std::sqrt(weight * shares[a] / (later * (later + shares[a]) + 1e-300));
      for (int b = a; b < count; ++b) {
        const double factor = root * (b == a ? later : -shares[b]);
        row[edges[b]] = factor;
        for (int j = edges[b] + 1; j < edges[b + 1]; ++j) row[j] = factor * x[j - edges[b] - 1];
      }
    }
    filled += !is_fixed(*move);
    if (filled < kBatch && first + 1 < end) continue;
    kernels().gram(filled * (count - 1), width, rows.data(), product.data());
    for (std::size_t i = 0; i < total.size(); ++i) total[i] += product[i];
    filled = 0;
  }
  std::vector<double> scales(size, 1), matrix;
  for (int a = 0; a < count; ++a) scales[edges[a]] = 1 / std::max(base[entries[a]], 1e-100);
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < size; ++j)
      matrix.push_back(scales[i] * total[std::size_t{1} * i * width + j] * scales[j]);
  }
  sink(columns, matrix);
}

}  // namespace csmarkov::detail

#include "likelihood/merged_wave.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <numeric>

#include "likelihood/readings.hpp"

namespace csmarkov::detail {
namespace {

/// Sets that cross need EM. It stops at this slope above one, or after about so many additions.
constexpr double kSettledSlope = 1e-13, kMaxWork = 1e6;

}  // namespace

double MergedWave::Cell::probability(const double* shares) const {
  double total = 0;
  for (const int state : members) total += shares[state];
  return total;
}

bool MergedWave::is_merged(const Study& study, const double* counts) {
  return std::any_of(counts + study.states, counts + study.labels(),
                     [](double count) { return count > 0; });
}

MergedWave::MergedWave(const Study& study, const double* counts, const double* guess)
    : states_(study.states), shares_(counts, counts + study.states) {
  std::vector<char> covered(states_);
  double work = states_;
  for (int label = study.labels() - 1; label >= 0; --label) {
    if (counts[label] == 0 && (label >= states_ || covered[label])) continue;
    cells_.push_back({label, members_of(study, label), counts[label]});
    for (const int state : cells_.back().members) covered[state] = true, ++work;
    size_ += counts[label];
  }
  std::stable_sort(cells_.begin(), cells_.end(), [](const Cell& a, const Cell& b) {
    return std::pair(a.members.size(), a.label) < std::pair(b.members.size(), b.label);
  });
  divide_sets(guess);
  std::vector<double> slopes;
  double slope = largest_slope(slopes);
  for (int step = 0; slope > 1 + kSettledSlope && step * work < kMaxWork; ++step) {
    // EM cannot leave zero, so it begins inside.
    for (int k = 0; k < states_; ++k)
      shares_[k] = step ? shares_[k] * slopes[k] : (shares_[k] + 1.0 / states_) / 2;
    slope = largest_slope(slopes);
  }
  // No shares gain more than size * ln(slope) on these, so the divergence cannot be negative.
  for (Cell& cell : cells_)
    cell.reference = cell.probability(shares_.data()) * std::max(slope, 1.0);
}

// Each set, smallest first, is shared out as its states stand. If sets nest, that is the optimum.
void MergedWave::divide_sets(const double* guess) {
  for (const Cell& cell : cells_) {
    if (cell.label < states_) continue;
    const double own = cell.probability(shares_.data()),
                 guessed = guess ? cell.probability(guess) : 0;
    for (const int k : cell.members) {
      shares_[k] += cell.count * (own > 0       ? shares_[k] / own
                                  : guessed > 0 ? guess[k] / guessed
                                                : 1.0 / cell.members.size());
    }
  }
  for (double& share : shares_) share /= size_;
}

// Of the log-likelihood per person, by each share. None is above one at the optimum.
double MergedWave::largest_slope(std::vector<double>& slopes) const {
  slopes.assign(states_, 0);
  for (const Cell& cell : cells_) {
    const double slope = cell.count / size_ / std::max(cell.probability(shares_.data()), 1e-300);
    for (const int k : cell.members) slopes[k] += slope;
  }
  return *std::max_element(slopes.begin(), slopes.end());
}

// Givens rotations take in a row for each cell. The last share falls as the others rise.
template <class Weight>
void MergedWave::triangulate(Weight weight, double negligible, std::vector<double>& factor) const {
  const int size = states_ - 1;
  factor.assign(std::size_t{1} * size * size, 0);
  std::vector<double> row(states_);
  for (const Cell& cell : cells_) {
    std::fill(row.begin(), row.end(), 0);
    for (const int k : cell.members) row[k] = 1;
    const double root = std::sqrt(weight(cell));
    for (int k = 0; k < size; ++k) row[k] = root * (row[k] - row[size]);
    for (int k = 0; k < size; ++k) {
      if (std::abs(row[k]) <= negligible) continue;
      double* kept = &factor[std::size_t{1} * k * size];
      // std::hypot gives the same, but would make a wheel need glibc 2.35.
      const double length = std::abs(std::complex(kept[k], row[k]));
      const double cosine = kept[k] / length, sine = row[k] / length;
      for (int j = k; j < size; ++j) {
        const double turned = cosine * kept[j] + sine * row[j];
        row[j] = cosine * row[j] - sine * kept[j];
        kept[j] = turned;
      }
    }
  }
}

int MergedWave::rank() const {
  std::vector<double> factor;
  triangulate([](const Cell&) { return 1.0; }, 1e-9, factor);
  int rank = 0;
  for (std::size_t i = 0; i < factor.size(); i += states_) rank += factor[i] != 0;
  return rank;
}

// count / reference is the number of people who could have been given the cell's label.
void MergedWave::factorise(const double* shares, bool exact, std::vector<double>& factor) const {
  const auto weight = [&](const Cell& cell) {
    const double q = cell.probability(shares);
    if (cell.count == 0) return exact ? 0 : size_ / std::max(q, 1e-6);
    return cell.count / std::max(q * (exact ? q : cell.reference), 1e-100);
  };
  triangulate(weight, 0, factor);
}

}  // namespace csmarkov::detail

#include "likelihood/bending.hpp"

#include "kernels/kernels.hpp"

namespace csmarkov::detail {

Expansion::Expansion(const Layout& layout, const Cells& cells, const std::vector<Bend>& bends)
    : layout_(layout), cells_(cells), bends_(bends) {
  for (std::size_t number = 0; number < bends.size(); ++number) {
    numbers_.insert(numbers_.end(), bends[number].size(layout) / layout.histories,
                    static_cast<int>(number));
  }
  values_.resize(numbers_.size() * layout.histories);
  units_.resize(padded(static_cast<int>(values_.size())));
}

// Calls visit(row, where it begins among the values, its length).
template <class Visit>
void Expansion::for_each_row(Visit visit) const {
  std::size_t offset = 0;
  for (const Bend& bend : bends_) {
    with_length(bend.is_start(layout_) ? layout_.histories : layout_.states, [&](auto length) {
      for (int number = 0; number < bend.rows(layout_); ++number, offset += length) {
        visit(bend.row(layout_, cells_, number), offset, length);
      }
    });
  }
}

// A row's log odds count from the greatest that anyone can take, so that none overflows.
const std::vector<double>& Expansion::expand(const Parameters& parameters) {
  if (parameters == at_) return values_;
  at_ = parameters;
  const int states = layout_.states;
  const auto is_positive = [](double rate) { return rate > 0; };
  const bool any_fixed = std::any_of(layout_.fixed.begin(), layout_.fixed.end(), is_positive);
  std::fill(units_.begin(), units_.end(), 0);
  for_each_row([&](const BentRow& row, std::size_t offset, auto length) {
    if (row.slopes.empty()) return;
    double *odds = &units_[offset], top = -1e300;
    for (const auto [to, first] : row.slopes) {
      const double value = row.covariates.dot(&parameters[first]);
      for (int i = to; i < length; i += states) odds[i] = value;
    }
    for (int i = 0; i < length; ++i)
      top = std::max(top, parameters[row.base + i] > 0 ? odds[i] : top);
    for (int i = 0; i < length; ++i) odds[i] = bounded_log_odds(odds[i] - top);
  });
  kernels().exponentials(static_cast<int>(units_.size()), units_.data());
  for_each_row([&](const BentRow& row, std::size_t offset, auto length) {
    const double* base = &parameters[row.base];
    double* __restrict units = &units_[offset], * __restrict values = &values_[offset], total = 0;
    for (int i = 0; i < length; ++i) total += base[i] * units[i];
    const double inverse = 1 / (total + 1e-300), remainder = layout_.remainders[row.origin];
    for (int i = 0; i < length; ++i) values[i] = remainder * (base[i] * (units[i] *= inverse));
    const bool has_fixed = any_fixed && row.origin < states;
    for (int i = 0; has_fixed && i < length; ++i)
      values[i] += layout_.fixed[row.origin * states + i];
  });
  return values_;
}

// By B(k) the slope is remainder * u(k) * (g(k) - sum of B u g), and by the log odds B(k) times it.
void Expansion::pull_back(const Parameters& parameters, const std::vector<double>& by_value,
                          std::vector<double>& gradient) const {
  for_each_row([&](const BentRow& row, std::size_t offset, auto length) {
    const double *base = &parameters[row.base], *units = &units_[offset],
                 *slope = &by_value[offset];
    double mean = 0;
    for (int i = 0; i < length; ++i) mean += base[i] * units[i] * slope[i];
    if (std::all_of(slope, slope + length, [](double value) { return value == 0; })) return;
    const double remainder = layout_.remainders[row.origin];
    const auto by_base = [&](int i) { return remainder * units[i] * (slope[i] - mean); };
    for (int i = 0; i < length; ++i) gradient[row.base + i] += by_base(i);
    for (const auto [to, first] : row.slopes) {
      double by_odds = 0;
      for (int i = to; i < length; i += layout_.states) by_odds += base[i] * by_base(i);
      if (by_odds != 0) row.covariates.add_to(by_odds, &gradient[first]);
    }
  });
}

void Expansion::extend_reach(std::vector<double>& reach) const {
  for_each_row([&](const BentRow& row, std::size_t offset, auto length) {
    for (int i = 0; i < length; ++i)
      reach[row.base + i] = std::max(reach[row.base + i], units_[offset + i]);
  });
}

void Expansion::add_uses(const Parameters& parameters, const std::vector<double>& by_value,
                         std::vector<double>& uses) const {
  for_each_row([&](const BentRow& row, std::size_t offset, auto length) {
    for (int i = 0; i < length; ++i) {
      const double free =
          layout_.remainders[row.origin] * parameters[row.base + i] * units_[offset + i];
      uses[row.base + i] -= free * by_value[offset + i];
    }
  });
}

}  // namespace csmarkov::detail

#include "likelihood/bending.hpp"

namespace csmarkov::detail {

Expansion::Expansion(const Layout& layout, const Cells& cells, const std::vector<Bend>& bends)
    : layout_(layout), cells_(cells), bends_(bends) {
  for (std::size_t number = 0; number < bends.size(); ++number) {
    numbers_.insert(numbers_.end(), bends[number].size(layout) / layout.histories,
                    static_cast<int>(number));
  }
  values_.resize(numbers_.size() * layout.histories);
  units_.resize(values_.size());
}

// Calls visit(row, where it begins among the values).
template <class Visit>
void Expansion::for_each_row(Visit visit) const {
  std::size_t offset = 0;
  for (const Bend& bend : bends_) {
    for (int number = 0; number < bend.rows(layout_); ++number) {
      const BentRow row = bend.row(layout_, cells_, number);
      visit(row, offset);
      offset += row.length;
    }
  }
}

const std::vector<double>& Expansion::expand(const Parameters& parameters) {
  for_each_row([&](const BentRow& row, std::size_t offset) {
    row.weigh(layout_, parameters.data(), &units_[offset]);
    for (int i = 0; i < row.length; ++i) {
      values_[offset + i] = row.probability(layout_, parameters.data(), &units_[offset], i);
    }
  });
  return values_;
}

// By B(k) the slope is remainder * u(k) * (g(k) - sum of B u g), and by the log odds B(k) times it.
void Expansion::pull_back(const Parameters& parameters, const std::vector<double>& by_value,
                          std::vector<double>& gradient) const {
  for_each_row([&](const BentRow& row, std::size_t offset) {
    const double *base = &parameters[row.base], *units = &units_[offset],
                 *slope = &by_value[offset];
    double mean = 0;
    for (int i = 0; i < row.length; ++i) mean += base[i] * units[i] * slope[i];
    const double remainder = layout_.remainders[row.origin];
    const auto by_base = [&](int i) { return remainder * units[i] * (slope[i] - mean); };
    for (int i = 0; i < row.length; ++i) gradient[row.base + i] += by_base(i);
    for (const auto [to, first] : row.slopes) {
      double by_odds = 0;
      for (int i = to; i < row.length; i += layout_.states) by_odds += base[i] * by_base(i);
      if (by_odds != 0) row.covariates.add_to(by_odds, &gradient[first]);
    }
  });
}

void Expansion::extend_reach(std::vector<double>& reach) const {
  for_each_row([&](const BentRow& row, std::size_t offset) {
    for (int i = 0; i < row.length; ++i)
      reach[row.base + i] = std::max(reach[row.base + i], units_[offset + i]);
  });
}

void Expansion::add_uses(const Parameters& parameters, const std::vector<double>& by_value,
                         std::vector<double>& uses) const {
  for_each_row([&](const BentRow& row, std::size_t offset) {
    for (int i = 0; i < row.length; ++i) {
      const double free =
          layout_.remainders[row.origin] * parameters[row.base + i] * units_[offset + i];
      uses[row.base + i] -= free * by_value[offset + i];
    }
  });
}

}  // namespace csmarkov::detail

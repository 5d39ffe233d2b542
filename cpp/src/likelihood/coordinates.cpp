#include "likelihood/coordinates.hpp"

namespace csmarkov::detail {

void Coordinates::choose(const Layout& layout, const Parameters& parameters,
                         const std::vector<double>& gradient, bool skip_blocked,
                         const std::vector<char>* movable) {
  entries.clear();
  slopes.clear();
  column.assign(layout.size, -1);
  pivot.assign(layout.size, -1);
  siblings.resize(layout.size);
  before.resize(layout.probabilities + 1);
  for (const auto [begin, end] : layout.simplices) {
    const int first = count();
    int largest = begin;
    for (int i = begin + 1; i < end; ++i) {
      if (parameters[i] > parameters[largest]) largest = i;
    }
    for (int i = begin; i < end; ++i) {
      pivot[i] = largest;
      before[i] = count();
      const double slope = gradient[i] - gradient[largest];
      if (i == largest || !layout.allowed[i] || (movable && !(*movable)[i])) continue;
      if (skip_blocked && parameters[i] == 0 && slope >= 0) continue;
      column[i] = count();
      entries.push_back(i);
      slopes.push_back(slope);
    }
    siblings[largest] = {first, count()};
  }
  first_real = before.back() = count();
  for (int i = layout.probabilities; i < layout.first_strength; ++i) {
    if (!layout.allowed[i]) continue;
    column[i] = count();
    entries.push_back(i);
    slopes.push_back(gradient[i]);
  }
  slopes.resize(width(), 0);
}

void Coordinates::add_outer(int a, int b, double factor, std::vector<double>& matrix) const {
  const Tangent first = tangent(a), second = tangent(b);
  factor *= first.sign * second.sign;
  for (std::size_t i = first.begin; static_cast<int>(i) < first.end; ++i) {
    for (int j = second.begin; j < second.end; ++j) matrix[i * width() + j] += factor;
  }
}

}  // namespace csmarkov::detail

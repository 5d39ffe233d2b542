// Long-run questions, answered by state reduction (Grassmann, Taksar and Heyman).
//
// Histories leave the chain one at a time, and each passes its inflow on to where it leads. The
// chance of leaving a history is a sum of exits, never one minus the chance of staying, so nothing
// is subtracted and an entry of 1e-12 keeps its relative accuracy. A history found to have no exit
// is the last of a closed class. Rows stay sparse, and the history that makes least fill goes next.
#pragma once

#include <vector>

#include "csmarkov/process.hpp"
#include "support/parallel.hpp"

namespace csmarkov::detail {

class Reduction {
 public:
  /// Histories whose latest state is flagged in `stops` (empty for none) are made absorbing.
  Reduction(const Process& process, const std::vector<bool>& stops, Monitor& monitor);

  /// The limit of the running mean of the distribution over histories.
  std::vector<double> long_run(const std::vector<double>& initial) const;

  /// From each history, the expected number of steps spent in the flagged states, for ever.
  std::vector<double> time_in(const std::vector<bool>& counted) const;

 private:
  // For its range: products of small probabilities must not underflow and cut the chain apart.
  using Real = long double;

  struct Links {
    std::vector<int> histories;
    std::vector<Real> weights;
    void add(int history, Real weight) {
      histories.push_back(history);
      weights.push_back(weight);
    }
    int size() const { return static_cast<int>(histories.size()); }
  };

  /// A history as it was when it left. Its links are to histories that left later.
  struct Node {
    /// Where it leads, given that it is left.
    Links exits;
    /// The expected visits to it that follow one visit to another.
    Links entries;
    /// The chance of leaving it; zero for the last of a closed class.
    Real leaving = 0;
  };

  class Eliminator;

  std::vector<Node> nodes_;
  std::vector<int> order_;
};

}  // namespace csmarkov::detail

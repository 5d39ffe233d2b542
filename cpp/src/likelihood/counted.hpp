// The steps of a bent model that begin at a known history, and its first states. Each is one entry
// of one row, so together they are multinomial logistic regressions, and need no circuit.
#pragma once

#include <functional>
#include <vector>

#include "likelihood/bending.hpp"

namespace csmarkov::detail {

struct CountedMove {
  int term;
  /// As in BentRow; and the entry that was seen.
  int base, features;
  short origin, entry;
};

/// Puts together the moves that depend on the same parameters.
void sort_counted(const Layout& layout, const Cells& cells, std::vector<CountedMove>& moves);

/// Receives some parameters, and a symmetric matrix of curvature along them. They may repeat.
using CurvatureSink =
    std::function<void(const std::vector<int>& parameters, const std::vector<double>& matrix)>;

/// One thread's workspace.
class CountedMoves {
 public:
  CountedMoves(const Layout& layout, const Cells& cells) : layout_(layout), cells_(cells) {}

  /// Keeps those whose terms have weight, and returns their total.
  double select(const std::vector<CountedMove>& moves, const std::vector<double>& term_weights);
  std::size_t size() const { return chosen_.size(); }

  /// Minus the log-likelihood; infinity if a move has probability zero. One pass over the moves
  /// also finds the gradient, and none is made if the parameters are those of the last call.
  double loss(const Parameters& parameters);
  /// These are all at the parameters last given to loss().
  double possible_loss() const { return static_cast<double>(loss_); }
  double impossible() const { return impossible_; }
  void add_gradient(std::vector<double>& gradient) const;
  void extend_reach(std::vector<double>& reach) const;
  void add_uses(std::vector<double>& uses) const;
  /// Fisher's information, which for the log odds is also the Hessian.
  void add_curvature(const CurvatureSink& sink) const;

 private:
  struct Weighted {
    /// Its covariates' values.
    const double* x;
    double weight;
    int entry;
  };
  /// Moves that depend on the same parameters.
  struct Run {
    const CountedMove* move;
    std::size_t first, end;
  };

  BentRow row_of(const CountedMove& move) const {
    return {layout_, cells_, move.base, move.origin, move.features};
  }
  void gather(std::size_t first, int count, int slots, double* x) const;
  void add_batch(const BentRow& row, std::size_t first, int count);
  void add_run(const Run& run, const CurvatureSink& sink) const;

  const Layout& layout_;
  const Cells& cells_;
  std::vector<Weighted> chosen_;
  std::vector<Run> runs_;
  /// The loss of the moves at fixed rates, which tell nothing of the parameters.
  double fixed_loss_ = 0;
  Parameters at_;
  /// Moves x states.
  std::vector<double> units_;
  std::vector<double> gradient_, reach_, odds_, slopes_, by_slot_;
  long double loss_ = 0;
  double impossible_ = 0;
};

}  // namespace csmarkov::detail

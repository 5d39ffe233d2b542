// The objective and its gradient, for one thread. An evaluation allocates nothing.
#pragma once

#include <utility>
#include <vector>

#include "kernels/kernels.hpp"
#include "likelihood/merged_wave.hpp"
#include "likelihood/problem.hpp"
#include "likelihood/readings.hpp"

namespace csmarkov::detail {

/// The objective's parts. Observations of probability zero are counted instead of added.
struct Score {
  double divergence = 0;  ///< Of the waves, each weighted by its size.
  double panel_loss = 0;  ///< Minus the panels' log-likelihood.
  double penalty = 0;
  /// The blocks' penalty, whose cost effective degrees of freedom count; and the tie of the labels.
  double shrinkage = 0;
  double log_likelihood = 0;
  double impossible = 0;  ///< Respondents and pieces of trajectory of probability zero.
  double impossible_pieces = 0;

  double objective() const { return divergence + panel_loss + penalty; }
  double minimised() const { return objective() + shrinkage; }
};

/// The objective is penalty - sum of weight * ln(output / reference). The outputs are a wave's
/// probabilities, with the observed shares as reference; the probabilities of pieces of
/// trajectory; parameters that are themselves pieces; and the sets that waves count. Only terms
/// with weight are computed.
class Objective {
 public:
  /// Added to an output before dividing by it, so that gradients stay finite.
  static constexpr double kLeastDivisor = 1e-305;

  /// Starts with the problem's own weights.
  Objective(const Problem& problem, int memory);
  Objective(const Problem& problem, int memory, const Weights& weights);
  Objective(const Objective&) = delete;

  void set_weights(const Weights& weights);
  /// Keeps only the heaviest pieces, which bounds the information from below at less cost.
  void keep_heaviest_pieces(int count);

  /// Infinity if an observation has probability zero.
  double value(const Parameters& parameters);
  /// At the parameters last given to value(). Each entry is varied alone, ignoring the sums.
  void gradient(const Parameters& parameters, std::vector<double>& result);
  /// Turns the last gradient into the number of times that each probability is expected to be used.
  void count_uses(const Parameters& parameters, std::vector<double>& result) const;
  Score score(const Parameters& parameters);
  /// The largest violation of the first-order conditions, over scale().
  double optimality(const Parameters& parameters, const std::vector<double>& gradient) const;

  const Problem& problem() const { return problem_; }
  const Layout& layout() const { return layout_; }
  const Circuit& circuit() const { return circuit_; }
  const Tape& tape() const { return tape_; }
  /// A bent model's matrices as last evaluated, and its moves that need no node.
  const Expansion& expansion() const { return expansion_; }
  const CountedMoves& counted() const { return counted_; }
  /// As of the last gradient: the most that effects multiply an entry by, and at least one. An
  /// entry may be tiny because it is that of covariates at which nobody makes the move.
  double reach(int entry) const { return layout_.bent ? reach_[entry] : 1; }

  /// The total weight.
  double total() const { return total_; }
  LabelTie label_tie() const { return {layout_, total_}; }
  /// The size of a gradient far from an optimum: the total weight and the strongest penalty.
  double scale() const { return total_ + strongest_penalty_; }
  /// Multiplications in one pass through the circuit.
  double operations() const { return operations_; }
  /// The same, roughly, for bending the rows that it and the counted moves use.
  double bending_work() const {
    const double rows = 1.0 * expansion_.values().size() / layout_.states + counted_.size();
    return rows * layout_.states * (40 + 4 * problem_.study().cells.steps.width());
  }

  /// The outputs are those of waves(), `states` each; then pieces(); then direct_parameters(); then
  /// the sets of merged_waves().
  const std::vector<int>& waves() const { return waves_; }
  /// Those that count sets of states, each with its place among waves().
  const std::vector<std::pair<int, MergedWave>>& merged_waves() const { return merged_; }
  /// The number of independent shares in the waves.
  double wave_shares() const;
  int pieces() const { return pieces_; }
  const std::vector<int>& direct_parameters() const { return direct_; }
  bool has_trajectories() const { return pieces_ > 0 || !direct_.empty() || counted_.size() > 0; }
  /// Noise leaves each trajectory one piece. The outer products of a few people's scores then span
  /// too little to stand for the curvature, however long each is followed.
  bool has_few_pieces() const { return has_few_pieces_; }
  /// Whether it is a set of logistic regressions, which have a single optimum.
  bool is_regression() const { return layout_.bent && live_.empty() && !layout_.penalised(); }
  int first_direct_output() const {
    return static_cast<int>(waves_.size()) * layout_.states + pieces_;
  }
  /// Whether the derivatives of the circuit by every free parameter fit in memory.
  bool has_room_for_tangents() const {
    constexpr double kMostTangents = 2e7;
    const double buffered = 1.0 * circuit().buffers * layout_.histories;
    return layout_.free_count * (first_direct_output() + buffered) < kMostTangents;
  }
  const std::vector<double>& outputs() const { return outputs_; }
  const std::vector<double>& output_weights() const { return output_weights_; }

 private:
  void sum_piece_weights(const Weights& weights);
  void select_terms();
  void select_sets();
  void select_nodes();
  /// Calls visit(its output, its wave's first output, the cell) for each set that a wave counts.
  template <class Visit>
  void for_each_set(Visit visit) const;
  void draw_risks(const Parameters& parameters);
  double scale_of_possible_pieces() const;

  const Problem& problem_;
  const Layout& layout_;
  const Circuit& circuit_;
  const Kernels& kernels_;
  Tape tape_;
  Expansion expansion_;
  CountedMoves counted_;
  Readings readings_;
  std::vector<std::pair<int, MergedWave>> merged_;
  std::vector<double> shifts_, expanded_gradient_, reach_;
  /// The relative risks of death, and the deviates at which they were drawn.
  std::vector<double> risks_, deviates_;

  std::vector<double> counts_, term_weights_;
  std::vector<int> waves_, direct_, first_output_, live_, rescaled_;
  int pieces_ = 0;
  bool has_few_pieces_ = false;
  double total_ = 0, strongest_penalty_ = 0, operations_ = 0;
  std::vector<double> output_weights_, inverse_references_, outputs_, seeds_;
  std::vector<double> values_, adjoints_, scales_, weight_below_;
};

}  // namespace csmarkov::detail

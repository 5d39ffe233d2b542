// The global search: many descents, from random points, from the best of a shorter memory, and
// from perturbed copies of the best optima so far.
//
// Descents run in batches whose size and content depend on earlier batches alone, each with its
// own random stream, and budgets count arithmetic, not time. So threads do not change the result.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "optimise/local_solver.hpp"
#include "optimise/optima.hpp"

namespace csmarkov::detail {

struct SearchOptions {
  /// The number of random starts, each run to its end; 0 lets `effort` decide.
  int starts = 0;
  Effort effort = Effort::kAuto;
  Solver solver = Solver::kAuto;
  std::uint64_t seed = 0;
  /// Whether each start advances the monitor. A sweep counts its folds instead.
  bool counts_progress = true;
  /// An optimum of the model's memory to compete with. Every start takes its strengths.
  const Parameters* incumbent = nullptr;
};

struct SearchResult {
  /// Best first. Empty if no start gave the data a probability above zero.
  std::vector<Optimum> optima;
  int starts = 0;
  /// Whether the best value is zero, below which there is nothing to find.
  bool perfect = false;
  /// Whether it did all the work that its effort allows.
  bool exhausted = false;
};

/// Owns the workspaces of `threads` threads. Reuse it for many searches of one problem.
/// It remembers nothing of one search in the next.
class Searcher {
 public:
  Searcher(const Problem& problem, int threads);

  /// `weights` must last until the next search, if solver() is used.
  SearchResult search(const Weights& weights, const SearchOptions& options, Monitor& monitor);
  /// The multiplications that a search would ask of its busiest thread, very roughly.
  double expected_work(const SearchOptions& options);
  const Problem& problem() const { return problem_; }
  /// The calling thread's solver at the model's memory, with the last search's weights.
  LocalSolver& solver() { return solver(problem_.model().memory, 0); }

 private:
  class Run;
  struct Workspace {
    std::unique_ptr<LocalSolver> solver;
    int search = 0;
  };

  LocalSolver& solver(int memory, int thread);

  const Problem& problem_;
  int threads_, searches_ = 0;
  const Weights* weights_;
  std::vector<Workspace> workspaces_;
};

}  // namespace csmarkov::detail

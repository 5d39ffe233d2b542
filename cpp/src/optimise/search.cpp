#include "optimise/search.hpp"

#include <algorithm>
#include <cmath>
#include <string>

#include "optimise/nlopt_solvers.hpp"
#include "optimise/starts.hpp"

namespace csmarkov::detail {
namespace {

constexpr int kFirstBatch = 4;
/// Logistic regressions have one optimum, so a second start only confirms the first.
constexpr int kRegressionStarts = 2;
constexpr int kLargestBatch = 64;
constexpr int kMaxStarts = 100'000'000;
/// Optima within this of the best are rivals, and their descents are not cut short.
constexpr double kRivalMargin = 4;
/// The shares of starts that perturb an optimum of the shorter memory, and one of this memory.
constexpr double kInheritedShare = 0.15, kPerturbedShare = 0.45;
constexpr int kUnguidedStarts = 16;
/// Noise makes each descent on a large panel dear. While all agree, this share of the starts and of
/// the ample work is enough: where such a panel has other optima, many starts end in them.
constexpr double kAgreeingShare = 1.0 / 6;

struct Budget {
  /// Enough starts when they all agree, and when they do not.
  int easy_starts, hard_starts;
  /// How many times the best value must be found.
  int finds;
  /// Past `ample_work`, only the finds are waited for. Past `most_work`, nothing is.
  double ample_work, most_work;
};

Budget budget_of(Effort effort) {
  if (effort == Effort::kQuick) return {12, 32, 2, 1e8, 2e8};
  if (effort == Effort::kAuto) return {48, 128, 4, 2e9, 8e9};
  return {512, 4096, 12, 3e10, 6e10};
}

}  // namespace

/// The search at one memory.
class Searcher::Run {
 public:
  Run(Searcher& searcher, int memory, const SearchOptions& options, Monitor& monitor)
      : searcher_(searcher),
        memory_(memory),
        options_(options),
        monitor_(monitor),
        layout_(searcher.problem_.level(memory).layout),
        agreement_(searcher.solver(memory, 0).agreement()),
        optima_(layout_, agreement_),
        is_firm_(is_regression() || is_costly()) {}

  SearchResult finish() {
    const bool adaptive = options_.starts == 0;
    if (options_.incumbent && memory_ == searcher_.problem_.model().memory) {
      const double value = searcher_.solver(memory_, 0).objective().value(*options_.incumbent);
      optima_.add(*options_.incumbent, value, kInfinity);
    }
    if (adaptive) run_batch(is_firm_ ? kRegressionStarts : kFirstBatch);
    // The batch's parameters are all held at once.
    const int largest = std::clamp(4'000'000 / layout_.size, 2, 4096);
    while (starts_ < options_.starts) run_batch(std::min(options_.starts - starts_, largest));
    if (memory_ > 0 && !perfect() && options_.solver == Solver::kAuto) inherit_shorter_memory();
    while (adaptive && !has_enough()) run_batch(next_batch_size());
    // Where the longer memory explains nothing more, the shorter one's process is the estimate.
    if (!inherited_.empty()) optima_.prefer(inherited_.front(), inherited_value_);
    return {optima_.ranked(), starts_, perfect(), work_ >= budget_of(options_.effort).most_work};
  }

 private:
  struct Attempt {
    Parameters parameters;
    double origin;
    Descent descent;
  };

  bool perfect() const { return !optima_.empty() && optima_.best().value < agreement_ / 3; }
  bool all_agree() const { return optima_.ranked().size() == 1 && abandoned_ == 0; }

  bool is_regression() const { return searcher_.solver(memory_, 0).objective().is_regression(); }

  bool is_hidden_panel() const {
    const Objective& objective = searcher_.solver(memory_, 0).objective();
    return layout_.noisy && objective.pieces() > 0 && !objective.has_few_pieces();
  }

  // A large panel with continuous covariates, whose first two descents will use up the effort.
  bool is_costly() const {
    LocalSolver& solver = searcher_.solver(memory_, 0);
    return solver.objective().counted().size() > 0 &&
           10 * solver.step_work() > budget_of(options_.effort).most_work;
  }

  bool has_enough() const {
    const Budget budget = budget_of(options_.effort);
    if (optima_.empty()) return starts_ >= budget.easy_starts;
    if (perfect() || work_ >= budget.most_work || starts_ >= 16 * budget.hard_starts) return true;
    if (is_regression() && optima_.best().finds >= kRegressionStarts) return true;
    if (optima_.best().finds < budget.finds) return false;
    if (work_ >= budget.ample_work) return true;
    if (is_hidden_panel() && all_agree() && work_ >= kAgreeingShare * budget.ample_work)
      return starts_ >= kAgreeingShare * budget.easy_starts;
    if (all_agree()) return starts_ >= budget.easy_starts;
    return starts_ >= std::max(budget.hard_starts, 2 * last_improvement_);
  }

  int next_batch_size() const {
    const double affordable =
        (budget_of(options_.effort).most_work - work_) / (work_ / starts_ + 1);
    const int size = static_cast<int>(std::min({affordable, starts_ / 2.0, 1.0 * kLargestBatch}));
    return std::max(size / kFirstBatch, 1) * kFirstBatch;
  }

  // The shorter memory gets the very search that a fit of it would, so this one cannot end worse.
  void inherit_shorter_memory() {
    SearchOptions quietly = options_;
    quietly.counts_progress = options_.counts_progress && options_.starts == 0;
    const SearchResult shorter = Run(searcher_, memory_ - 1, quietly, monitor_).finish();
    for (const Optimum& optimum : shorter.optima) {
      inherited_.push_back(lengthen_memory(searcher_.problem_.level(memory_ - 1).layout,
                                           optimum.parameters, layout_));
    }
    if (inherited_.empty()) return;
    LocalSolver& solver = searcher_.solver(memory_, 0);
    Parameters start = inherited_.front();
    const double value = inherited_value_ = solver.objective().value(start);
    if (!optima_.empty() && optima_.best().value < value) return;
    const Descent descent = solver.resume(start, monitor_);
    work_ += descent.work;
    optima_.add(descent.value < value ? start : inherited_.front(), std::min(descent.value, value),
                optima_.empty() ? kInfinity : optima_.best().value);
  }

  // Better optima are chosen more often.
  static int choose_rank(std::size_t count, Random& random) {
    return static_cast<int>(count * std::pow(random.uniform(), 2));
  }

  void choose_start(int index, Attempt& attempt) const {
    Random random(
        {options_.seed, static_cast<std::uint64_t>(memory_), static_cast<std::uint64_t>(index)});
    attempt.origin = kInfinity;
    const bool guided =
        options_.starts == 0 && !optima_.empty() && options_.solver == Solver::kAuto;
    const double draw = random.uniform();
    if (guided && !inherited_.empty() && draw < kInheritedShare) {
      attempt.parameters = inherited_[choose_rank(inherited_.size(), random)];
      perturb(layout_, random, attempt.parameters);
    } else if (guided && !all_agree() && index >= kUnguidedStarts && draw > 1 - kPerturbedShare) {
      const Optimum& parent = optima_.ranked()[choose_rank(optima_.ranked().size(), random)];
      attempt.parameters = parent.parameters;
      attempt.origin = parent.value;
      perturb(layout_, random, attempt.parameters);
    } else {
      random_start(layout_, searcher_.problem_.span(), index, random, attempt.parameters);
    }
    if (is_firm_)
      std::fill_n(attempt.parameters.begin() + layout_.probabilities, layout_.coefficients(), 0);
    if (options_.incumbent) layout_.copy_held(*options_.incumbent, attempt.parameters);
  }

  void run_batch(int size) {
    const bool racing = options_.starts == 0 && !optima_.empty();
    const double to_beat = racing ? optima_.best().value + kRivalMargin : kInfinity;
    batch_.resize(size);
    parallel_for(size, searcher_.threads_, monitor_, [&](int slot, int thread) {
      Attempt& attempt = batch_[slot];
      LocalSolver& solver = searcher_.solver(memory_, thread);
      choose_start(starts_ + slot, attempt);
      attempt.descent = options_.solver == Solver::kSlsqp
                            ? minimise_by_slsqp(solver.objective(), attempt.parameters, monitor_)
                            : solver.descend(attempt.parameters, monitor_, to_beat);
      if (options_.counts_progress) monitor_.advance();
    });
    for (const Attempt& attempt : batch_) {
      ++starts_;
      work_ += attempt.descent.work;
      if (!attempt.descent.settled && attempt.descent.value > to_beat) {
        ++abandoned_;
      } else if (optima_.add(attempt.parameters, attempt.descent.value, attempt.origin)) {
        last_improvement_ = starts_;
      }
    }
  }

  Searcher& searcher_;
  const int memory_;
  const SearchOptions& options_;
  Monitor& monitor_;
  const Layout& layout_;
  const double agreement_;
  Optima optima_;
  /// Whether a panel holds the effects so firmly that random ones would only slow the descents.
  const bool is_firm_;
  std::vector<Parameters> inherited_;
  std::vector<Attempt> batch_;
  int starts_ = 0, abandoned_ = 0, last_improvement_ = 0;
  double work_ = 0, inherited_value_ = kInfinity;
};

Searcher::Searcher(const Problem& problem, int threads)
    : problem_(problem),
      threads_(threads),
      weights_(&problem.weights()),
      workspaces_(static_cast<std::size_t>(threads) * (problem.model().memory + 1)) {}

LocalSolver& Searcher::solver(int memory, int thread) {
  Workspace& workspace = workspaces_[memory * threads_ + thread];
  if (!workspace.solver) {
    workspace.solver = std::make_unique<LocalSolver>(problem_, memory, *weights_);
    workspace.search = searches_;
  } else if (workspace.search != searches_) {
    workspace.solver->objective().set_weights(*weights_);
    workspace.search = searches_;
  }
  return *workspace.solver;
}

SearchResult Searcher::search(const Weights& weights, const SearchOptions& options,
                              Monitor& monitor) {
  if (options.starts < 0 || options.starts > kMaxStarts) {
    throw InputError("starts is " + std::to_string(options.starts) + "; it must be from 0 to " +
                     std::to_string(kMaxStarts));
  }
  weights_ = &weights;
  ++searches_;
  if (!(solver().objective().total() > 0)) throw InputError("there is no observation to fit");
  return Run(*this, problem_.model().memory, options, monitor).finish();
}

}  // namespace csmarkov::detail

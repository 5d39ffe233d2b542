#include "optimise/search.hpp"

#include <algorithm>
#include <cmath>
#include <string>

#include "optimise/budget.hpp"
#include "optimise/nlopt_solvers.hpp"
#include "optimise/starts.hpp"

namespace csmarkov::detail {
namespace {

constexpr int kFirstBatch = 4;
/// Logistic regressions have one optimum, so a second start only confirms the first. So few
/// are also all that the largest models can afford.
constexpr int kFewestStarts = 2;
/// Later starts build on the optima of earlier batches.
constexpr int kLargestBatch = 16;
constexpr int kMaxStarts = 100'000'000;
/// Optima within this of the best are rivals, inside its 95% interval, and their descents are not
/// cut short.
constexpr double kRivalMargin = 2;
/// The shares of starts that perturb an optimum of the shorter memory, and one of this memory.
constexpr double kInheritedShare = 0.05, kPerturbedShare = 0.7;
/// A descent may do the work of a whole search, or if that is more, of this many typical ones.
constexpr double kLongestDescent = 10;
/// On a ridge of equal fits, this share of the ample work is all that is spent.
constexpr double kRidgeWork = 0.5;
/// Dear descents that all agree may stop at this share of the ample work, and at half of the easy
/// starts. A large noisy panel needs only a quarter: where it has other optima, many end in them.
constexpr double kAgreeingWork = 1.0 / 6;

}  // namespace

/// The search at one memory.
class Searcher::Run {
 public:
  Run(Searcher& searcher, int memory, const SearchOptions& options, Monitor& monitor)
      : searcher_(searcher),
        memory_(memory),
        options_(options),
        budget_(budget_of(options.effort)),
        monitor_(monitor),
        layout_(searcher.problem_.level(memory).layout),
        agreement_(searcher.solver(memory, 0).agreement()),
        optima_(layout_, agreement_),
        is_firm_(is_regression() || is_costly()),
        is_sparse_(solver().is_sparse()) {}

  SearchResult finish() {
    const bool adaptive = options_.starts == 0;
    if (options_.incumbent && memory_ == searcher_.problem_.model().memory) {
      const double value = solver().objective().value(*options_.incumbent);
      optima_.add(*options_.incumbent, value, kInfinity);
    }
    if (adaptive) run_batch(first_batch_size());
    // The batch's parameters are all held at once.
    const int largest = std::clamp(4'000'000 / layout_.size, 2, 4096);
    while (starts_ < options_.starts) run_batch(std::min(options_.starts - starts_, largest));
    if (memory_ > 0 && !perfect() && options_.solver == Solver::kAuto) inherit_shorter_memory();
    while (adaptive && !has_enough()) run_batch(next_batch_size());
    // Where the longer memory explains nothing more, the shorter one's process is the estimate.
    if (!inherited_.empty()) optima_.prefer(inherited_.front(), inherited_value_);
    return {optima_.ranked(), starts_, perfect(), work_ >= most_work()};
  }

  // As if the starts agreed. A batch lasts as long as its busiest thread.
  double expected_work() const {
    const double descent = options_.solver == Solver::kSlsqp
                               ? slsqp_work(solver().objective())
                               : std::min(solver().descent_work(), most_descent_work());
    const double first = first_batch_size();
    const double starts = options_.starts > 0 ? options_.starts
                          : is_regression()   ? first
                                              : std::clamp(budget_.most_work / descent, first,
                                                           1.0 * budget_.easy_starts);
    const double own = std::ceil(starts / searcher_.threads_) * descent;
    if (memory_ == 0) return own;
    return own + descent + Run(searcher_, memory_ - 1, options_, monitor_).expected_work();
  }

 private:
  struct Attempt {
    Parameters parameters;
    double origin;
    Descent descent;
  };

  bool perfect() const { return !optima_.empty() && optima_.best().value < agreement_ / 3; }
  bool all_agree() const { return optima_.ranked().size() == 1 && abandoned_ == 0; }

  LocalSolver& solver() const { return searcher_.solver(memory_, 0); }
  bool is_regression() const { return solver().objective().is_regression(); }

  bool is_hidden_panel() const {
    const Objective& objective = solver().objective();
    return layout_.noisy && objective.pieces() > 0 && !objective.has_few_pieces();
  }

  // A large panel with continuous covariates, whose first two descents will use up the effort.
  bool is_costly() const {
    return solver().objective().counted().size() > 0 &&
           10 * solver().step_work() > budget_.most_work;
  }

  // With many states, each start ends somewhere else on a ridge of fits that the data cannot tell
  // apart. Waiting for the best to be found again would be in vain.
  bool is_on_ridge() const {
    const std::vector<Optimum>& ranked = optima_.ranked();
    return is_sparse_ && starts_ > kFirstBatch && ranked.size() > 1 &&
           ranked[1].value < ranked[0].value + kRivalMargin;
  }

  double most_work() const {
    return is_on_ridge() ? kRidgeWork * budget_.ample_work : budget_.most_work;
  }

  double most_descent_work() const {
    if (options_.starts > 0) return kInfinity;
    return std::clamp(kLongestDescent * solver().descent_work(), budget_.most_work,
                      budget_.most_descent_work);
  }

  bool has_enough() const {
    if (optima_.empty()) return starts_ >= budget_.easy_starts;
    if (perfect() || work_ >= most_work() || starts_ >= budget_.most_starts) return true;
    const int finds = optima_.best().finds;
    if (is_regression() && finds >= kFewestStarts) return true;
    if (finds < budget_.finds) return false;
    if (work_ >= budget_.ample_work) return true;
    if (all_agree() && work_ >= kAgreeingWork * budget_.ample_work)
      return starts_ >= budget_.easy_starts / (is_hidden_panel() ? 4 : 2);
    if (all_agree()) return starts_ >= budget_.easy_starts;
    if (starts_ < 2 * last_improvement_) return false;
    if (finds < budget_.common_finds) return starts_ >= budget_.rare_starts;
    // Memory, effects and errors make it likelier that a common optimum hides a better one.
    const bool is_plain = memory_ == 0 && !layout_.bent && !layout_.noisy;
    return starts_ >= (is_plain ? budget_.plain_starts : budget_.hard_starts);
  }

  int first_batch_size() const {
    const bool is_vast = is_sparse_ && solver().descent_work() > budget_.most_work;
    return is_firm_ || is_vast ? kFewestStarts : kFirstBatch;
  }

  int next_batch_size() const {
    const double affordable = (most_work() - work_) / (work_ / starts_ + 1);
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
    Parameters start = inherited_.front();
    const double value = inherited_value_ = solver().objective().value(start);
    if (!optima_.empty() && optima_.best().value < value) return;
    const Descent descent = solver().resume(start, monitor_, {}, most_descent_work());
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
    const int unguided =
        is_sparse_ ? kFirstBatch : std::min(budget_.easy_starts / 2, kLargestBatch);
    if (guided && !inherited_.empty() && draw < kInheritedShare) {
      attempt.parameters = inherited_[choose_rank(inherited_.size(), random)];
      perturb(layout_, random, attempt.parameters);
    } else if (guided && !all_agree() && index >= unguided && draw > 1 - kPerturbedShare) {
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
    const Race race =
        racing ? Race{optima_.best().value + kRivalMargin, &optima_.ranked()} : Race{};
    const double most = most_descent_work();
    batch_.resize(size);
    parallel_for(size, searcher_.threads_, monitor_, [&](int slot, int thread) {
      Attempt& attempt = batch_[slot];
      LocalSolver& own = searcher_.solver(memory_, thread);
      choose_start(starts_ + slot, attempt);
      attempt.descent = options_.solver == Solver::kSlsqp
                            ? minimise_by_slsqp(own.objective(), attempt.parameters, monitor_)
                            : own.descend(attempt.parameters, monitor_, race, most);
      if (options_.counts_progress) monitor_.advance();
    });
    for (const Attempt& attempt : batch_) {
      ++starts_;
      work_ += attempt.descent.work;
      if (!attempt.descent.settled && attempt.descent.value > race.to_beat) {
        ++abandoned_;
      } else if (optima_.add(attempt.parameters, attempt.descent.value, attempt.origin)) {
        last_improvement_ = starts_;
      }
    }
  }

  Searcher& searcher_;
  const int memory_;
  const SearchOptions& options_;
  const Budget budget_;
  Monitor& monitor_;
  const Layout& layout_;
  const double agreement_;
  Optima optima_;
  /// Whether a panel holds the effects so firmly that random ones would only slow the descents.
  const bool is_firm_;
  const bool is_sparse_;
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

double Searcher::expected_work(const SearchOptions& options) {
  Monitor idle;
  return Run(*this, problem_.model().memory, options, idle).expected_work() +
         solver().polish_work();
}

SearchResult Searcher::search(const Weights& weights, const SearchOptions& options,
                              Monitor& monitor) {
  if (options.starts < 0 || options.starts > kMaxStarts) {
    throw InputError("starts is " + std::to_string(options.starts) + "; it must be from 0 to " +
                     std::to_string(kMaxStarts));
  }
  // Only the problem's own weights are known not to have changed.
  if (&weights != weights_ || weights_ != &problem_.weights()) ++searches_;
  weights_ = &weights;
  if (!(solver().objective().total() > 0)) throw InputError("there is no observation to fit");
  return Run(*this, problem_.model().memory, options, monitor).finish();
}

}  // namespace csmarkov::detail

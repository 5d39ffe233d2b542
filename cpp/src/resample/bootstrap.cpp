#include "resample/bootstrap.hpp"

#include <algorithm>
#include <utility>

#include "optimise/local_solver.hpp"
#include "optimise/starts.hpp"

namespace csmarkov::detail {
namespace {

constexpr std::uint64_t kStartStream = 0x5354'4152;
constexpr std::size_t kMostRivals = 4;
constexpr int kRetries = 3;

struct Plan {
  const Problem& problem;
  const Parameters& estimate;
  const std::vector<Parameters>& rivals;
  Resampler resampler;
  std::uint64_t seed;
  int random_starts;
  /// How far behind the estimate a rival may be on a replicate's data, and still win once both are
  /// refitted. Each gains about chi-square(k) / 2, so their gains differ by about sqrt(k).
  double reach;
};

class Replicator {
 public:
  Replicator(const Plan& plan, Monitor& monitor)
      : plan_(plan),
        monitor_(monitor),
        solver_(plan.problem, plan.problem.model().memory, plan.problem.weights()) {}

  void run(int replicate, double* row) {
    plan_.resampler.draw(replicate, weights_);
    solver_.objective().set_weights(weights_);
    best_ = plan_.estimate;
    std::copy_backward(weights_.deviates.begin(), weights_.deviates.end(), best_.end());
    const Outcome outcome = solver_.objective().total() > 0 ? refit(replicate) : Outcome::kFailed;
    *std::copy(best_.begin(), best_.end(), row) = static_cast<double>(outcome);
  }

 private:
  Outcome refit(int replicate) {
    Random random({plan_.seed, kStartStream, static_cast<std::uint64_t>(replicate)});
    choose_rivals(random);
    value_ = solver_.resume(best_, monitor_).value;
    for (const auto& rival : chosen_) {
      take_rival(rival.second);
      consider(solver_.resume(trial_, monitor_, race()));
    }
    for (int start = 0; start < plan_.random_starts; ++start) descend_from_random_start(random);
    if (has_converged()) return Outcome::kConverged;
    for (int retry = 0; retry < kRetries; ++retry) {
      trial_ = best_;
      move_inside(plan_.problem.layout(), 0.01, trial_);
      consider(solver_.descend(trial_, monitor_));
      descend_from_random_start(random);
      if (has_converged()) return Outcome::kConvergedOnRetry;
    }
    return Outcome::kFailed;
  }

  // Against the replicate's best so far.
  Race race() {
    known_.front().parameters = best_;
    known_.front().value = value_;
    return {value_ + solver_.agreement(), &known_};
  }

  void take_rival(std::size_t index) {
    trial_ = plan_.rivals[index];
    std::copy_backward(weights_.deviates.begin(), weights_.deviates.end(), trial_.end());
  }

  // The most promising ones, the best last. Noise of one unit varies the choice among equals.
  void choose_rivals(Random& random) {
    chosen_.clear();
    if (plan_.rivals.empty()) return;
    const double limit = solver_.objective().value(best_) + plan_.reach;
    for (std::size_t index = 0; index < plan_.rivals.size(); ++index) {
      take_rival(index);
      const double value = solver_.objective().value(trial_);
      if (value <= limit) chosen_.emplace_back(value + random.uniform(), index);
    }
    std::sort(chosen_.begin(), chosen_.end());
    chosen_.resize(std::min(chosen_.size(), kMostRivals));
    std::reverse(chosen_.begin(), chosen_.end());
  }

  void descend_from_random_start(Random& random) {
    random_start(plan_.problem.layout(), plan_.problem.span(), random.below(kStartFamilies), random,
                 trial_);
    plan_.problem.layout().copy_held(best_, trial_);
    consider(solver_.descend(trial_, monitor_, race()));
  }

  void consider(const Descent& descent) {
    if (!(descent.value < value_ + solver_.agreement())) return;
    best_.swap(trial_);
    value_ = std::min(value_, descent.value);
  }

  bool has_converged() {
    if (solver_.is_optimal(solver_.optimality(best_))) return true;
    value_ = solver_.polish(best_, monitor_).value;
    return solver_.is_optimal(solver_.optimality(best_));
  }

  const Plan& plan_;
  Monitor& monitor_;
  LocalSolver solver_;
  Weights weights_;
  Parameters best_, trial_;
  double value_ = 0;
  std::vector<Optimum> known_{1};
  std::vector<std::pair<double, std::size_t>> chosen_;
};

}  // namespace

Rows bootstrap(const Problem& problem, const Parameters& estimate,
               const std::vector<Parameters>& rivals, const Resampling& resampling,
               int random_starts, const Chunk& chunk, Monitor& monitor) {
  problem.check(estimate);
  for (const Parameters& rival : rivals) problem.check(rival);
  const double inflation =
      std::max(resampling.wave_effect * (resampling.dirichlet ? 2 : 1), resampling.panel_effect);
  const double reach = inflation * (2 + 2 * std::sqrt(problem.layout().free_count));
  const Plan plan{problem,         estimate,      rivals, {problem, resampling, estimate},
                  resampling.seed, random_starts, reach};
  return sweep(chunk, problem.layout().size + 1, monitor,
               [&] { return std::make_unique<Replicator>(plan, monitor); });
}

}  // namespace csmarkov::detail

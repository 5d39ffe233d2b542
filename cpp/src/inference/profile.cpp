#include "inference/profile.hpp"

#include <algorithm>
#include <string>
#include <utility>

#include "inference/secant_push.hpp"
#include "inference/slsqp_push.hpp"
#include "optimise/local_solver.hpp"
#include "optimise/nlopt_solvers.hpp"
#include "optimise/starts.hpp"

namespace csmarkov::detail {
namespace {

constexpr int kExplorers = 32;
/// A run that passes a bound is confirmed by a fresh one. After this many, SLSQP takes over.
constexpr int kSecantRuns = 4;
constexpr int kSharingRounds = 4;
/// A bound also sets out from points that lag behind it and differ by kDistinct in some entry.
/// A round tries kDetours of them, half as many with effects, and none if the model is large.
constexpr int kDetours = 8, kMostDetouredParameters = 64;
constexpr double kDistinct = 0.1;

/// The furthest point of the region found so far in one direction.
struct Bound {
  Parameters point;
  /// The quantity, negated for an upper bound, so that lower is always further.
  double value = kInfinity;
  bool settled = false;
  double least_objective = kInfinity;
};

/// Pushes one bound outwards, by SLSQP where the faster method fails or cannot be afforded.
class Pusher {
 public:
  Pusher(LocalSolver& solver, Frontier& frontier, Bound& bound)
      : secant_(solver.objective()),
        secant_runs_(secant_.is_affordable(solver.step_work()) ? kSecantRuns : 0),
        frontier_(frontier),
        bound_(bound) {
    if (!bound.point.empty()) ends_.push_back(bound.point);
  }

  /// `start` lies in the region.
  void push_from(const Parameters& start) {
    push_by_secant(start);
    // Effects that the data hardly determine give the region long arms, and each method finds some
    // that the other misses.
    if (secant_runs_ == 0 || frontier_.objective().layout().coefficients() == 0) return;
    frontier_.begin(start);
    keep(push_by_slsqp(frontier_));
  }

 private:
  void push_by_secant(const Parameters& start) {
    frontier_.begin(start);
    bool settled = frontier_.furthest_value() <= frontier_.end();
    for (int run = 0; run < secant_runs_ && !settled; ++run) {
      const double before = frontier_.furthest_value();
      const SecantPush::Outcome outcome = secant_.run(frontier_, ends_, bound_.value);
      if (outcome == SecantPush::Outcome::kJoined) return;
      const double after = frontier_.furthest_value();
      settled = outcome == SecantPush::Outcome::kStationary &&
                (before - after < kBoundPrecision || after > bound_.value - kBoundPrecision);
      if (before - after < kBoundPrecision) break;
    }
    // A run that stuck behind the bound is not worth a slower one.
    const bool lags = secant_runs_ > 0 && frontier_.furthest_value() >= bound_.value;
    if (!settled && !lags) settled = push_by_slsqp(frontier_);
    keep(settled);
  }

  void keep(bool settled) {
    ends_.push_back(frontier_.furthest());
    const double value = frontier_.furthest_value();
    if (value >= bound_.value) return;
    if (settled || value < bound_.value - kBoundPrecision) bound_.settled = settled;
    bound_.point = frontier_.furthest();
    bound_.value = value;
  }

  SecantPush secant_;
  const int secant_runs_;
  Frontier& frontier_;
  Bound& bound_;
  std::vector<Parameters> ends_;
};

class Profiler {
 public:
  Profiler(const Problem& problem, const Parameters& estimate, const ProfileOptions& options,
           Monitor& monitor)
      : problem_(problem),
        options_(options),
        monitor_(monitor),
        solvers_(usable_threads(options.threads)),
        best_(solver(0).objective().value(estimate)),
        inside_{estimate},
        bounds_(2 * count_quantities(problem, options.table)) {}

  // Descents from random points end all over a flat floor, and in pieces that the fit passed by.
  void explore(const std::vector<Parameters>& rivals) {
    std::vector<Parameters> points(kExplorers);
    for_each(kExplorers, [&](int index, int thread) {
      Random random({options_.seed, static_cast<std::uint64_t>(index)});
      random_start(problem_.layout(), problem_.span(), index, random, points[index]);
      problem_.layout().copy_held(inside_.front(), points[index]);
      // Odds that have collapsed have no slope to come back by, so some descents stop before that.
      if (problem_.layout().coefficients() > 0 && index % 3 == 0) {
        solver(thread).approach(points[index], options_.drop / (10 + 3 * index), monitor_);
      } else {
        solver(thread).descend(points[index], monitor_, {ceiling()});
      }
    });
    points.insert(points.end(), rivals.begin(), rivals.end());
    for (Parameters& point : points) {
      if (solver(0).objective().value(point) <= ceiling()) inside_.push_back(std::move(point));
    }
  }

  // Where one quantity is extreme, others may be too, in a corner that their own runs missed.
  void push_all() {
    for (int round = 0; round < kSharingRounds; ++round) {
      std::vector<char> moved(bounds_.size());
      for_each(static_cast<int>(bounds_.size()), [&](int index, int thread) {
        moved[index] = push(index, round == 0, solver(thread));
        if (round == 0) monitor_.advance();
      });
      inside_.clear();
      for (std::size_t index = 0; index < bounds_.size(); ++index) {
        if (moved[index]) inside_.push_back(bounds_[index].point);
      }
      if (inside_.empty()) return;
    }
  }

  Profile result() const {
    Profile found;
    for (std::size_t index = 0; index < bounds_.size(); ++index) {
      const Bound& bound = bounds_[index];
      (index % 2 ? found.upper : found.lower).push_back(index % 2 ? 0 - bound.value : bound.value);
      found.unsettled += !bound.settled;
      found.improvement = std::max(found.improvement, best_ - bound.least_objective);
    }
    return found;
  }

 private:
  double ceiling() const { return best_ + options_.drop; }

  LocalSolver& solver(int thread) {
    if (!solvers_[thread]) {
      solvers_[thread] =
          std::make_unique<LocalSolver>(problem_, problem_.model().memory, problem_.weights());
    }
    return *solvers_[thread];
  }

  void for_each(int count, const std::function<void(int, int)>& task) {
    parallel_for(count, static_cast<int>(solvers_.size()), monitor_, task);
  }

  // Returns whether the bound moved. In the first round the estimate leads the points inside.
  bool push(int index, bool first_round, LocalSolver& local) {
    Bound& bound = bounds_[index];
    Quantity quantity(problem_.layout(), options_.table, index / 2);
    Frontier frontier(local.objective(), quantity, index % 2 ? -1 : 1, ceiling(), options_.drop,
                      monitor_);
    Pusher pusher(local, frontier, bound);
    const double before = bound.value;
    if (first_round) pusher.push_from(inside_.front());
    // Forecasts have many bounds that lie close together; a sample of them is enough.
    const std::size_t stride = inside_.size() / 256 * 2 + 1;
    std::vector<std::pair<double, const Parameters*>> starts;
    for (std::size_t other = first_round; other < inside_.size(); other += stride) {
      monitor_.check();
      starts.emplace_back(frontier.value_at(inside_[other]), &inside_[other]);
    }
    std::sort(starts.begin(), starts.end());
    // The region may have several arms. Points far from those tried may lie in other ones.
    std::vector<Parameters> tried = {bound.point};
    if (first_round) tried.push_back(inside_.front());
    int detours = problem_.layout().size <= kMostDetouredParameters ? kDetours : 0;
    if (problem_.layout().coefficients() > 0) detours /= 2;
    for (const auto& [value, start] : starts) {
      const auto is_near = [start = start](const Parameters& point) {
        return are_within(kDistinct, point, *start);
      };
      const bool passes = value < bound.value - kBoundPrecision;
      if (!passes && (detours == 0 || std::any_of(tried.begin(), tried.end(), is_near))) continue;
      detours -= !passes;
      tried.push_back(*start);
      pusher.push_from(*start);
    }
    bound.least_objective = std::min(bound.least_objective, frontier.least_objective());
    return bound.value < before - kBoundPrecision;
  }

  const Problem& problem_;
  const ProfileOptions& options_;
  Monitor& monitor_;
  std::vector<std::unique_ptr<LocalSolver>> solvers_;
  const double best_;
  std::vector<Parameters> inside_;
  std::vector<Bound> bounds_;
};

}  // namespace

Profile profile(const Problem& problem, const Parameters& estimate,
                const std::vector<Parameters>& rivals, const ProfileOptions& options,
                Monitor& monitor) {
  problem.check(estimate);
  for (const Parameters& rival : rivals) problem.check(rival);
  if (const int size = SimplexVariables(problem.layout()).size(); size > kMaxSlsqpVariables) {
    throw InputError("the model has " + std::to_string(size) +
                     " probabilities; a profile takes at most " +
                     std::to_string(kMaxSlsqpVariables) + ", so use the bootstrap");
  }
  if (!(options.drop > 0)) throw InputError("a profile needs a positive drop");
  Profiler profiler(problem, estimate, options, monitor);
  profiler.explore(rivals);
  profiler.push_all();
  return profiler.result();
}

}  // namespace csmarkov::detail

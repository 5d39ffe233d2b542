#include "inference/profile.hpp"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include "inference/quantity.hpp"
#include "optimise/local_solver.hpp"
#include "optimise/nlopt_solvers.hpp"
#include "optimise/starts.hpp"

namespace csmarkov::detail {
namespace {

constexpr int kExplorers = 32;
constexpr int kRestarts = 8;
constexpr int kSharingRounds = 4;
/// A bound also sets out from points that lag behind it and differ by kDistinct in some entry.
/// A round tries kDetours of them, unless the model is large and each run is slow.
constexpr int kDetours = 4, kMostDetouredParameters = 64;
constexpr double kDistinct = 0.1;
/// A bound has settled when a fresh run moves it by less than this.
constexpr double kPrecision = 2e-5;
/// The share of `drop` by which a point may lie outside the region.
constexpr double kSlack = 1e-4;

/// The furthest point of the region found so far in one direction.
struct Bound {
  Parameters point;
  /// The quantity, negated for an upper bound, so that lower is always further.
  double value = kInfinity;
  bool settled = false;
  double least_objective = kInfinity;
};

/// Pushes one bound outwards. Every point that NLopt tries is judged by us, because SLSQP may end
/// outside the region and report success.
class Pusher {
 public:
  Pusher(Objective& objective, Quantity& quantity, double sign, double ceiling, double drop,
         Bound& bound, Monitor& monitor)
      : objective_(objective),
        quantity_(quantity),
        variables_(objective.layout()),
        sign_(sign),
        ceiling_(ceiling),
        drop_(drop),
        bound_(bound),
        monitor_(monitor) {}

  double value_at(const Parameters& point) { return sign_ * quantity_.evaluate(point, slopes_); }

  /// `start` lies in the region.
  void push_from(const Parameters& start) {
    furthest_ = start;
    furthest_value_ = value_at(start);
    const double end = sign_ > 0 ? quantity_.least() : -quantity_.greatest();
    bool settled = variables_.size() == 0;
    for (int run = 0; run < kRestarts && !settled; ++run) {
      const double before = furthest_value_;
      if (before > end) run_slsqp(run);
      settled = furthest_value_ <= end || (run > 0 && before - furthest_value_ < kPrecision);
    }
    if (furthest_value_ >= bound_.value) return;
    if (settled || furthest_value_ < bound_.value - kPrecision) bound_.settled = settled;
    bound_.point = furthest_;
    bound_.value = furthest_value_;
  }

 private:
  void run_slsqp(int run) {
    // SLSQP's first step is the gradient itself. Runs alternate between a long and a short one.
    const double scale = run % 2 == 0 ? 1e-2 : 1e-4;
    std::vector<double> x(variables_.size());
    variables_.gather(furthest_, 1, x.data());
    for (double& value : x) value = std::clamp(value, -kMaxCoefficient, kMaxCoefficient);
    visited_.clear();
    Nlopt optimiser("LD_SLSQP", variables_.size());
    variables_.constrain(optimiser);
    const double unit = 1e-2 / drop_;
    optimiser.add_inequality(
        [&](const double* at, double* slopes) {
          visit(at);
          if (slopes) variables_.gather(gradient_, unit, slopes);
          return unit * (objective_value_ - ceiling_);
        },
        unit * drop_ * kSlack);
    optimiser.minimise(
        [&](const double* at, double* slopes) {
          visit(at);
          if (slopes) variables_.gather(slopes_, scale * sign_, slopes);
          return scale * value_;
        },
        scale * 1e-8, 200 + 20 * variables_.size(), x);
    retreat_to_region();
  }

  void visit(const double* x) {
    if (!visited_.empty() && std::equal(visited_.begin(), visited_.end(), x)) return;
    visited_.assign(x, x + variables_.size());
    point_ = furthest_;
    variables_.scatter(x, point_);
    objective_.layout().normalise(point_);
    judge();
    if (objective_value_ < kInfinity) {
      objective_.gradient(point_, gradient_);
    } else {
      objective_value_ = ceiling_ + objective_.scale();
      gradient_.assign(point_.size(), 0);
    }
    centre(gradient_);
    centre(slopes_);
  }

  // Returns whether point_ is inside, and keeps it if it is the furthest.
  bool judge() {
    monitor_.check();
    value_ = value_at(point_);
    objective_value_ = objective_.value(point_);
    bound_.least_objective = std::min(bound_.least_objective, objective_value_);
    const bool inside = objective_value_ <= ceiling_ + drop_ * kSlack;
    if (inside && value_ < furthest_value_) {
      furthest_ = point_;
      furthest_value_ = value_;
    }
    return inside;
  }

  // If the run ended outside and beyond, bisects the way back to the furthest point inside.
  void retreat_to_region() {
    if (visited_.empty() || !(value_ < furthest_value_ - kPrecision / 10)) return;
    Parameters inner = furthest_, outer = point_;
    for (int halving = 0; halving < 20; ++halving) {
      for (std::size_t i = 0; i < point_.size(); ++i) point_[i] = (inner[i] + outer[i]) / 2;
      (judge() ? inner : outer) = point_;
    }
  }

  // Makes it the gradient of the function after normalisation.
  void centre(std::vector<double>& slopes) const {
    for (const auto [begin, end] : objective_.layout().simplices) {
      double mean = 0;
      for (int i = begin; i < end; ++i) mean += point_[i] * slopes[i];
      for (int i = begin; i < end; ++i) slopes[i] -= mean;
    }
  }

  Objective& objective_;
  Quantity& quantity_;
  const SimplexVariables variables_;
  const double sign_, ceiling_, drop_;
  Bound& bound_;
  Monitor& monitor_;
  Parameters point_, furthest_;
  std::vector<double> visited_, gradient_, slopes_;
  double value_ = 0, objective_value_ = 0, furthest_value_ = 0;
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
        moved[index] = push(index, round == 0, solver(thread).objective());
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
  bool push(int index, bool first_round, Objective& objective) {
    Bound& bound = bounds_[index];
    Quantity quantity(problem_.layout(), options_.table, index / 2);
    Pusher pusher(objective, quantity, index % 2 ? -1 : 1, ceiling(), options_.drop, bound,
                  monitor_);
    const double before = bound.value;
    if (first_round) pusher.push_from(inside_.front());
    // Forecasts have many bounds that lie close together; a sample of them is enough.
    const std::size_t stride = inside_.size() / 256 * 2 + 1;
    std::vector<std::pair<double, const Parameters*>> starts;
    for (std::size_t other = first_round; other < inside_.size(); other += stride) {
      monitor_.check();
      starts.emplace_back(pusher.value_at(inside_[other]), &inside_[other]);
    }
    std::sort(starts.begin(), starts.end());
    // The region may have several arms. Points far from those tried may lie in other ones.
    std::vector<Parameters> tried = {bound.point};
    if (first_round) tried.push_back(inside_.front());
    int detours = problem_.layout().size <= kMostDetouredParameters ? kDetours : 0;
    for (const auto& [value, start] : starts) {
      const auto is_near = [start = start](const Parameters& point) {
        return std::equal(point.begin(), point.end(), start->begin(),
                          [](double a, double b) { return std::abs(a - b) < kDistinct; });
      };
      const bool passes = value < bound.value - kPrecision;
      if (!passes && (detours == 0 || std::any_of(tried.begin(), tried.end(), is_near))) continue;
      detours -= !passes;
      tried.push_back(*start);
      pusher.push_from(*start);
    }
    return bound.value < before - kPrecision;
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

#include "inference/secant_push.hpp"

#include <cmath>
#include <numeric>
#include <utility>

#include "optimise/nlopt_solvers.hpp"

namespace csmarkov::detail {
namespace {

/// The information may be singular, so it gains kRidge * drop / (p + kRidgeOffset) along a
/// probability p, and kRidge * drop * kRealRidge along a coefficient. Where the objective is flat,
/// the first step is then 0.1 to 0.5 in a probability, and 2 in a coefficient.
constexpr double kRidge = 10, kRidgeOffset = 0.05, kRealRidge = 0.05;
/// The diagonal also grows by this share, so that rounding cannot swallow the ridge.
constexpr double kRoundingRidge = 1e-12;
/// A run ends when a step promises less. This is far below kBoundPrecision, since a run along a
/// curved valley can go far by small gains.
constexpr double kLeastGain = kBoundPrecision / 200;
/// The tilt is at most drop over this, where the whole drop is worth too little to matter.
constexpr double kNegligibleGain = kLeastGain / 10;
/// A run that lags, and comes this near in every entry to where another ended, would end there too.
constexpr double kJoinDistance = 0.01;
/// Powell's: an update leaves this share of the curvature along its step, so B stays positive.
constexpr double kLeastCurvature = 0.2;
/// Armijo's: a step must gain this share of what its slope promises.
constexpr double kSufficientShare = 0.01;
/// A step that fails is cut to between this share and about half, which kBacktracks times over
/// leaves a millionth at most.
constexpr double kShortestCut = 0.1;
constexpr int kBacktracks = 20;
/// BFGS learns about one direction a step, and must learn them again as a valley turns.
constexpr int kBaseSteps = 200, kStepsPerCoordinate = 20;
/// An undetermined coefficient can run off while a probability shrinks to make up for it. A run
/// stops once effects multiply one by this, e^92: bounded_log_odds() saturates at e^200, past which
/// the coefficients no longer describe the model.
constexpr double kMaxReach = 1e40;
/// Computing the information cannot be interrupted.
constexpr double kMaxInformationWork = 1e9;

double dot(const std::vector<double>& a, const std::vector<double>& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

}  // namespace

bool SecantPush::is_affordable(double step_work) const {
  return step_work < kMaxInformationWork &&
         (objective_.layout().bent || objective_.has_room_for_tangents());
}

void SecantPush::start_model(const Frontier& frontier) {
  curvature_.linearise(point_, along_, CurvatureKind::kExpected);
  curvature_.assemble(point_, along_, true, model_.b);
  entries_ = along_.entries;
  groups_.clear();
  for (int j = 0; j < along_.first_real; j = groups_.back().end) {
    const int pivot = along_.pivot[entries_[j]];
    groups_.push_back({j, along_.siblings[pivot].end, pivot});
  }
  for (int j = 0; j < along_.count(); ++j) {
    double metric = kRealRidge;
    if (!along_.is_real(j)) {
      const double reach = objective_.reach(entries_[j]);
      metric = reach * reach / (point_[entries_[j]] * reach + kRidgeOffset);
    }
    double& diagonal = model_.b[j * (along_.width() + 1)];
    diagonal += kRidge * frontier.drop() * metric + kRoundingRidge * diagonal;
  }
  model_.a.assign(along_.width(), 0);
  model_.g.assign(along_.width(), 0);
  model_.floors.resize(along_.count());
  read_slopes(frontier);
}

// The frontier's last visit and gradient_ are of point_.
void SecantPush::read_slopes(const Frontier& frontier) {
  model_.room = -frontier.excess();
  for (const auto [begin, end, pivot] : groups_) {
    for (int j = begin; j < end; ++j) {
      model_.a[j] = frontier.slope(entries_[j]) - frontier.slope(pivot);
      model_.g[j] = gradient_[entries_[j]] - gradient_[pivot];
      model_.floors[j] = -point_[entries_[j]];
    }
  }
  for (int j = along_.first_real; j < along_.count(); ++j) {
    model_.a[j] = frontier.slope(entries_[j]);
    model_.g[j] = gradient_[entries_[j]];
    model_.floors[j] = -kInfinity;
  }
}

// The step is also that of Newton's method on objective + t * value, and promises to lower that sum
// by -(g + t a)'d / 2. Both this over t, and its lead on the furthest point, must be small.
bool SecantPush::is_stationary(const Frontier& frontier) const {
  const double tilt = solver_.tilt(), change = dot(model_.a, solver_.step());
  const double promise = -(dot(model_.g, solver_.step()) + tilt * change) / 2;
  const double lead = frontier.furthest_value() - (frontier.value() + change);
  return tilt > 0 && promise < tilt * kLeastGain && lead < kLeastGain;
}

bool SecantPush::has_escaped() const {
  return std::any_of(entries_.begin(), entries_.end(), [&](int entry) {
    if (objective_.layout().is_real(entry)) return std::abs(point_[entry]) > kMaxCoefficient;
    return point_[entry] > 0 && objective_.reach(entry) > kMaxReach;
  });
}

// A pivot has no floor in the model, so one that falls below half of a sibling changes places with
// it. That coordinate's direction is reversed, and added to those of the others.
void SecantPush::change_pivots() {
  const int count = along_.count(), width = along_.width();
  for (Group& group : groups_) {
    int largest = group.begin;
    for (int j = group.begin; j < group.end; ++j) {
      if (point_[entries_[j]] > point_[entries_[largest]]) largest = j;
    }
    if (2 * point_[group.pivot] >= point_[entries_[largest]]) continue;
    std::swap(group.pivot, entries_[largest]);
    const auto transform = [&](double* line, int stride) {
      const double reversed = -std::exchange(line[largest * stride], 0);
      for (int j = group.begin; j < group.end; ++j) line[j * stride] += reversed;
    };
    for (int i = 0; i < count; ++i) transform(&model_.b[i * width], 1);
    for (int i = 0; i < count; ++i) transform(&model_.b[i], width);
    transform(model_.a.data(), 1);
    transform(model_.g.data(), 1);
    model_.floors[largest] = -point_[entries_[largest]];
  }
}

// The share of the step that the pivots can pay for.
double SecantPush::longest_share() const {
  const double* step = solver_.step().data();
  double share = 1;
  for (const auto [begin, end, pivot] : groups_) {
    const double taken = std::accumulate(step + begin, step + end, 0.0);
    if (share * taken > point_[pivot]) share = point_[pivot] / taken;
  }
  return share;
}

void SecantPush::place_trial(double share) {
  trial_ = point_;
  moved_ = solver_.step();
  for (int j = 0; j < along_.count(); ++j) trial_[entries_[j]] += moved_[j] *= share;
  for (const auto [begin, end, pivot] : groups_) {
    double rest = 1;
    for (int j = begin; j < end; ++j) rest -= trial_[entries_[j]];
    trial_[pivot] = std::max(rest, 0.0);
  }
}

// Backtracks on objective + t * value, plus a square that keeps the steps near the region. The step
// lowers both parts at first, and near a bound the whole of it passes.
bool SecantPush::search_line(Frontier& frontier) {
  const double tilt = solver_.tilt(), weight = 1 / frontier.drop();
  const double outside = std::max(frontier.excess(), 0.0), origin = frontier.value();
  const auto merit = [&] {
    const double beyond = std::max(frontier.excess(), 0.0);
    return frontier.excess() + tilt * (frontier.value() - origin) + weight * beyond * beyond / 2;
  };
  const double before = merit();
  const double slope =
      (1 + weight * outside) * dot(model_.g, solver_.step()) + tilt * dot(model_.a, solver_.step());
  double share = longest_share();
  for (int tries = 0; tries < kBacktracks && slope < 0; ++tries) {
    place_trial(share);
    frontier.visit(trial_);
    const double rise = merit() - before, promise = share * slope;
    if (rise <= kSufficientShare * promise && rise > -kInfinity) {
      point_.swap(trial_);
      return true;
    }
    // To the least of the parabola, which an impossible point does not give.
    share *= std::isfinite(rise) ? std::max(promise / (promise - rise) / 2, kShortestCut) : 0.5;
  }
  return false;
}

// BFGS with Powell's damping: B += y y' / s'y - Bs (Bs)' / s'Bs.
void SecantPush::update_model(const Frontier& frontier) {
  const int count = along_.count(), width = along_.width();
  const double tilt = solver_.tilt();
  change_.resize(width);
  for (int j = 0; j < width; ++j) change_[j] = -model_.g[j] - tilt * model_.a[j];
  objective_.gradient(point_, gradient_);
  read_slopes(frontier);
  for (int j = 0; j < width; ++j) change_[j] += model_.g[j] + tilt * model_.a[j];
  product_.resize(width);
  kernels_.multiply_transposed(count, width, model_.b.data(), moved_.data(), product_.data());
  const double expected = dot(moved_, product_);
  double found = dot(moved_, change_);
  if (!(expected > 0) || !std::isfinite(found)) return;
  if (found < kLeastCurvature * expected) {
    const double kept = (1 - kLeastCurvature) * expected / (expected - found);
    for (int j = 0; j < width; ++j) change_[j] = kept * change_[j] + (1 - kept) * product_[j];
    found = kLeastCurvature * expected;
  }
  const auto add_outer = [&](const std::vector<double>& vector, double factor) {
    scaled_ = vector;
    for (double& entry : scaled_) entry *= factor;
    kernels_.add_outer(count, width, scaled_.data(), vector.data(), model_.b.data());
  };
  add_outer(change_, 1 / found);
  add_outer(product_, -1 / expected);
}

SecantPush::Outcome SecantPush::run(Frontier& frontier, const std::vector<Parameters>& ends,
                                    double to_beat) {
  point_ = frontier.furthest();
  if (!frontier.visit(point_)) return Outcome::kStuck;
  objective_.gradient(point_, gradient_);
  along_.choose(objective_.layout(), point_, gradient_, false);
  if (along_.count() == 0) return Outcome::kStationary;
  start_model(frontier);
  const auto is_joined = [&](const Parameters& end) {
    return are_within(kJoinDistance, point_, end);
  };
  for (int steps = kBaseSteps + kStepsPerCoordinate * along_.count(); steps > 0; --steps) {
    if (frontier.furthest_value() <= frontier.end() + kLeastGain) return Outcome::kStationary;
    if (has_escaped()) break;
    if (!solver_.solve(model_, frontier.drop() / kNegligibleGain, frontier.monitor())) break;
    if (is_stationary(frontier)) return Outcome::kStationary;
    if (!search_line(frontier)) break;
    if (frontier.furthest_value() > to_beat && std::any_of(ends.begin(), ends.end(), is_joined))
      return Outcome::kJoined;
    update_model(frontier);
    change_pivots();
  }
  return Outcome::kStuck;
}

}  // namespace csmarkov::detail

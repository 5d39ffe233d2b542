#include "optimise/newton.hpp"

#include <algorithm>
#include <cmath>

#include "support/zeros.hpp"

namespace csmarkov::detail {
namespace {

/// Damping per observation, at a start far from an optimum and at one near it. Effects need more,
/// since their odds can collapse; a sparse start less, since EM has already moved it.
constexpr double kFarDamping = 0.01, kFarBentDamping = 0.1, kFarSparseDamping = 0.001;
constexpr double kNearDamping = 1e-5;
constexpr double kDampingRise = 4, kDampingFall = 5;
/// A step in a probability p is damped by 1 / (p + this), so that small ones move less.
constexpr double kMetricOffset = 0.05;
/// A coefficient is damped as the log of a probability of this size would be. It moves by at most
/// kLongestRealStep, as odds that collapse in one step have no slope to come back by.
constexpr double kRealMetric = 0.05, kLongestRealStep = 4;
/// The offset, as the largest probability that the entry is bent to.
constexpr double kLinearBelow = 0.003;
/// Among many starts, some entry that a few observations need is always near zero. So is the only
/// way into some state of a sparse point. There a step that fails is tried again, leaving each
/// entry this share of itself.
constexpr double kSparedShare = 0.2;
constexpr int kReleasingRounds = 2, kActiveSetRounds = 8;
/// A step is bent, up to kBends times, while it gains less than this share of its promise.
constexpr double kBendBelow = 0.75;
constexpr int kBends = 3;
/// A Hessian that stays indefinite gives way to Fisher's information for kPatience iterations.
constexpr int kIndefiniteTries = 2, kPatience = 5;
/// On a ridge of many states, steps by the information drive the damping too low for those tries
/// to make the Hessian positive. So it begins with this much per observation.
constexpr double kSparseExactDamping = 1e-7;

}  // namespace

double Newton::iteration_work(double count) const {
  if (objective_.layout().bent) {
    const double width = std::min(curvature_.bent().typical_width(), count);
    return 4 * objective_.bending_work() + curvature_.bent().work() + 8 * count * count +
           count * width * width + 5000;
  }
  if (is_sparse()) {
    return curvature_.sparse().work(count) + 6 * objective_.operations() +
           count * count * (count / 2 + 40);
  }
  const double rows = curvature_.rows();
  const double size = curvature_.is_least_squares() ? std::min(rows, count) : count;
  return (objective_.operations() + 8 * rows) * (count + 40) + rows * count * size / 2 +
         size * size * (size / 2 + 40) + 5000;
}

void Newton::build_model(const Parameters& parameters) {
  is_sparse() ? curvature_.linearise_sparse(parameters, along_, kind_)
              : curvature_.linearise(parameters, along_, kind_);
  metric_.assign(along_.width(), 1.0);
  floors_.assign(along_.count(), -kLongestRealStep);
  assign_zeros(spans_, along_.first_real);
  assign_zeros(turning_, along_.first_real);
  std::fill(metric_.begin() + along_.first_real, metric_.begin() + along_.count(), kRealMetric);
  for (int j = 0; j < along_.first_real; ++j) {
    const double value = parameters[along_.entries[j]], reach = objective_.reach(along_.entries[j]);
    metric_[j] = reach * reach / (value * reach + kMetricOffset);
    floors_[j] = -value;
    if (reach == 1) continue;
    spans_[j] = value + kLinearBelow / reach;
    if (kind_ == CurvatureKind::kExact) turning_[j] = along_.slopes[j] / spans_[j];
    floors_[j] = -spans_[j] * std::log1p(value * reach / kLinearBelow);
  }
  const bool wide = !is_sparse() && kind_ == CurvatureKind::kExpected &&
                    curvature_.is_least_squares() && curvature_.rows() < 0.8 * along_.count();
  system_.load(curvature_, parameters, along_, metric_, wide,
               objective_.layout().bent ? &turning_ : nullptr);
}

// An active-set method: coordinates that the step would take below zero are held there. Early
// rounds may also let them go again; later ones only add, so that it ends. It begins with the zeros
// that the last step held, unless a working set changes them all the time.
bool Newton::solve_step() {
  const int count = along_.count();
  held_.assign(count, false);
  assign_zeros(pull_, along_.width());
  bool holds = false;
  for (int j = 0, end = is_sparse() ? 0 : along_.first_real; j < end; ++j)
    holds |= held_[j] = floors_[j] == 0 && was_held_[along_.entries[j]];
  for (int round = 0;; ++round, holds = true) {
    if (!system_.factorise(damping_, held_)) return false;
    step_ = along_.slopes;
    bool pulls = false;
    for (int j = 0; j < count; ++j) pulls |= (pull_[j] = held_[j] ? floors_[j] : 0) != 0;
    if (pulls) {
      system_.multiply(pull_, product_);
      for (int j = 0; j < count; ++j) step_[j] += product_[j];
    }
    system_.solve(step_);
    for (int j = 0; j < count; ++j) step_[j] = pull_[j] - step_[j];
    if (round >= kActiveSetRounds) break;
    const bool releasing = holds && round <= kReleasingRounds;
    if (releasing) system_.multiply(step_, product_);
    bool changed = false;
    for (int j = 0; j < count; ++j) {
      const bool flip =
          held_[j]
              ? releasing && along_.slopes[j] + product_[j] + damping_ * metric_[j] * step_[j] < 0
              : step_[j] < floors_[j];
      held_[j] ^= flip;
      changed |= flip;
    }
    if (!changed) break;
  }
  for (int j = 0; j < count; ++j) was_held_[along_.entries[j]] = held_[j];
  return true;
}

double Newton::squared_length(const std::vector<double>& step) const {
  double total = 0;
  for (int j = 0; j < along_.count(); ++j) total += metric_[j] * step[j] * step[j];
  return total;
}

double Newton::predicted_gain() {
  system_.multiply(step_, product_);
  double gain = 0;
  for (int j = 0; j < along_.count(); ++j) gain -= step_[j] * (along_.slopes[j] + product_[j] / 2);
  return gain;
}

// Where effects bend an entry, valleys are straight in its logarithm, so it steps along that of
// itself plus an offset. Near zero that is a plain step again, which can reach zero and leave it.
double Newton::change_of(const Parameters& parameters, int coordinate, double step) const {
  const double span = spans_[coordinate];
  const double whole = -(1 - spared_) * parameters[along_.entries[coordinate]];
  if (span == 0) return std::max(step, whole);
  if (step <= floors_[coordinate]) return whole;
  return std::max(span * std::expm1(std::min(step / span, 2 * kLongestRealStep)), whole);
}

// Shortens the step where it would leave a simplex, and returns the objective after it.
double Newton::try_step(const Parameters& parameters, std::vector<double>& step,
                        Parameters& trial) {
  trial = parameters;
  for (int j = along_.first_real; j < along_.count(); ++j) trial[along_.entries[j]] += step[j];
  for (int j = 0; j < along_.first_real;) {
    const int pivot = along_.pivot[along_.entries[j]], end = along_.siblings[pivot].end;
    double taken = 0;
    for (int i = j; i < end; ++i) {
      step[i] = std::max(step[i], floors_[i]);
      taken += change_of(parameters, i, step[i]);
    }
    const double available = 0.9 * parameters[pivot],
                 shrink = taken > available ? available / taken : 1;
    for (; j < end; ++j) {
      trial[along_.entries[j]] += change_of(parameters, j, step[j]) * shrink;
      step[j] *= shrink;
    }
    trial[pivot] -= taken * shrink;
  }
  outputs_current_ = true;
  return objective_.value(trial);
}

// Geodesic acceleration by finite differences: corrects the step for the difference between the
// outputs it gave and those that the linear model promised.
double Newton::bend_step(const Parameters& parameters, double value, double goal) {
  const int rows = curvature_.rows();
  if (is_sparse() || (objective_.layout().bent && objective_.waves().empty())) return value;
  curvature_.multiply(step_, linear_);
  for (int round = 0; round < kBends && value > goal && value < kInfinity; ++round) {
    curvature_.weighted_change(change_);
    for (int row = 0; row < rows; ++row) change_[row] -= linear_[row];
    curvature_.multiply_transposed(change_, bent_step_);
    system_.solve(bent_step_);
    if (!(squared_length(bent_step_) < squared_length(step_))) break;
    for (int j = 0; j < along_.count(); ++j) bent_step_[j] = step_[j] - bent_step_[j];
    const double bent_value = try_step(parameters, bent_step_, bent_trial_);
    outputs_current_ = bent_value < value;
    if (!outputs_current_) break;
    value = bent_value;
    trial_.swap(bent_trial_);
    step_.swap(bent_step_);
  }
  return value;
}

// Raises the damping until a step lowers the objective. False if nothing is left to gain.
bool Newton::take_step(Parameters& parameters, double& value, double tolerance, Monitor& monitor) {
  for (int indefinite = 0; damping_ <= 1e12 * objective_.scale(); damping_ *= kDampingRise) {
    monitor.check();
    if (!solve_step()) {
      if (kind_ == CurvatureKind::kExact && ++indefinite > kIndefiniteTries) {
        damping_ /= std::pow(kDampingRise, indefinite);
        kind_ = CurvatureKind::kExpected;
        patience_ = kPatience;
        objective_.value(parameters);
        build_model(parameters);
      }
      continue;
    }
    const auto is_long = [](double step) { return step > kLongestRealStep; };
    if (std::any_of(step_.begin() + along_.first_real, step_.begin() + along_.count(), is_long))
      continue;
    spared_ = 0;
    double trial_value = try_step(parameters, step_, trial_);
    if ((objective_.layout().bent || is_sparse()) && !(trial_value < value)) {
      spared_ = kSparedShare;
      trial_value = try_step(parameters, step_, trial_);
    }
    const double gain = predicted_gain();
    // A small gain proves nothing if the damping is what keeps it small.
    const bool undamped = damping_ * squared_length(step_) < 0.3 * gain;
    if (std::abs(gain) < tolerance * 1e-3 || (gain < tolerance && undamped)) {
      if (trial_value < value + 1e-15 * objective_.total()) {
        parameters.swap(trial_);
        value = trial_value;
      }
      return false;
    }
    if (!(gain > 0)) continue;
    trial_value = bend_step(parameters, trial_value, value - kBendBelow * gain);
    const double ratio = (value - trial_value) / gain;
    if (!(ratio > 1e-4)) continue;
    value = trial_value;
    parameters.swap(trial_);
    if (!outputs_current_) objective_.value(parameters);
    damping_ *= ratio > 0.7 ? 1 / kDampingFall : ratio < 0.25 ? 2 : 1;
    damping_ = std::max(damping_, 1e-13 * objective_.total());
    return true;
  }
  return false;
}

// The Hessian pays once progress is slow, unless the unknowns far outnumber the data.
bool Newton::wants_exact_curvature(double value, double progress) const {
  if (objective_.is_regression()) return false;
  if (objective_.has_few_pieces()) return true;
  const double slow = objective_.pieces() > 0 ? 1 : 0.01 * value;
  const double data = 1.0 * curvature_.rows() + objective_.direct_parameters().size();
  return progress < slow && (along_.count() <= 1.25 * data || objective_.layout().bent);
}

void Newton::choose_coordinates(const Parameters& parameters) {
  objective_.gradient(parameters, gradient_);
  is_sparse() ? working_set_.choose(parameters, gradient_, along_)
              : along_.choose(objective_.layout(), parameters, gradient_, true);
}

Descent Newton::minimise(Parameters& parameters, const Stopping& stopping, const Race& race,
                         bool near, Monitor& monitor) {
  Descent descent;
  double& value = descent.value = objective_.value(parameters);
  if (!(value < kInfinity)) return descent;
  const double far = objective_.layout().bent ? kFarBentDamping
                     : is_sparse()            ? kFarSparseDamping
                                              : kFarDamping;
  damping_ = objective_.total() * (near ? kNearDamping : far);
  kind_ = CurvatureKind::kExpected;
  patience_ = 0;
  was_held_.assign(parameters.size(), false);
  pace_.begin(value);
  while (descent.iterations++ < stopping.iterations && descent.work < stopping.work) {
    monitor.check();
    choose_coordinates(parameters);
    descent.settled = along_.count() == 0 || value < stopping.tolerance || !(damping_ > 0);
    descent.overflowed = !descent.settled && is_sparse() && along_.count() > WorkingSet::kMostSize;
    if (descent.settled || descent.overflowed) break;
    build_model(parameters);
    descent.work += iteration_work(along_.count());
    const double before = value;
    descent.settled = !take_step(parameters, value, stopping.tolerance, monitor);
    if (descent.settled) break;
    if (--patience_ < 0 && wants_exact_curvature(value, before - value)) {
      if (is_sparse() && kind_ == CurvatureKind::kExpected)
        damping_ = std::max(damping_, kSparseExactDamping * objective_.total());
      kind_ = CurvatureKind::kExact;
    }
    pace_.add(value);
    if (const Optimum* joined = pace_.destination(race, parameters, stopping.tolerance)) {
      parameters = joined->parameters;
      value = joined->value;
      descent.settled = true;
    }
    if (descent.settled || pace_.is_too_slow(race)) break;
  }
  return descent;
}

}  // namespace csmarkov::detail

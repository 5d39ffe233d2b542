#include "optimise/first_order.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <numeric>

namespace csmarkov::detail {
namespace {

constexpr int kPairs = 20;
constexpr int kIterationsPerCheck = 20;
/// Errors would explain away a poor start's moves, and lose the states their labels. So they wait
/// for the matrices, unless there are so few people that such a fit may be the best.
constexpr int kStepsBeforeErrors = 3;
/// What an observation tells of a coefficient, roughly.
constexpr double kRealInformation = 0.02;

Eigen::Map<Eigen::VectorXd> view(std::vector<double>& values, std::size_t size, int index = 0) {
  return {values.data() + size * index, static_cast<Eigen::Index>(size)};
}

}  // namespace

double expected_counts(Objective& objective, const Parameters& parameters,
                       std::vector<double>& counts) {
  const double value = objective.value(parameters);
  objective.gradient(parameters, counts);
  objective.count_uses(parameters, counts);
  return value;
}

void RootObjective::start(const Parameters& parameters, double floor, std::vector<double>& roots) {
  const Layout& layout = objective_.layout();
  parameters_ = parameters;
  expected_counts(objective_, parameters_, gradient_);
  roots.assign(layout.size, 0);
  real_scales_.clear();
  for (int i = layout.probabilities; i < layout.first_strength; ++i) {
    const int block = layout.block_of(i);
    const double strength = block < 0 ? 0 : parameters[layout.first_strength + block];
    real_scales_.push_back(std::sqrt(kRealInformation * objective_.total() + strength));
    roots[i] = parameters[i] * real_scales_.back();
  }
  for (const auto [begin, end] : layout.simplices) {
    double size = 1e-6 * objective_.total();
    for (int i = begin; i < end; ++i) {
      size += gradient_[i];
      if (i < static_cast<int>(layout.penalty_strength.size()))
        size += layout.penalty_strength[i] * parameters[i];
    }
    for (int i = begin; i < end; ++i)
      roots[i] = layout.allowed[i] ? 2 * std::sqrt(size * std::max(parameters[i], floor)) : 0;
  }
}

double RootObjective::evaluate(const double* roots, double* gradient) {
  const Layout& layout = objective_.layout();
  for (int i = 0; i < layout.probabilities; ++i) parameters_[i] = roots[i] * roots[i];
  for (int i = layout.probabilities; i < layout.first_strength; ++i) {
    parameters_[i] = roots[i] / real_scales_[i - layout.probabilities];
  }
  layout.normalise(parameters_);
  const double value = objective_.value(parameters_);
  if (!gradient) return value;
  objective_.gradient(parameters_, gradient_);
  for (const auto [begin, end] : layout.simplices) {
    double norm = 0, mean = 0;
    for (int i = begin; i < end; ++i) {
      norm += roots[i] * roots[i];
      mean += parameters_[i] * gradient_[i];
    }
    for (int i = begin; i < end; ++i) gradient[i] = 2 * roots[i] * (gradient_[i] - mean) / norm;
  }
  for (int i = layout.probabilities; i < layout.size; ++i) {
    gradient[i] = layout.allowed[i] ? gradient_[i] / real_scales_[i - layout.probabilities] : 0;
  }
  return value;
}

double FirstOrder::evaluation_work() const {
  return 15 * objective_.operations() + 60.0 * objective_.tape().live_count +
         40.0 * objective_.layout().size + 1000 + 2 * objective_.bending_work();
}

double FirstOrder::iteration_work() const {
  return evaluation_work() + 10.0 * kPairs * objective_.layout().size;
}

Descent FirstOrder::expectation_maximisation(Parameters& parameters, int steps, Monitor& monitor) {
  Descent descent;
  for (;; ++descent.iterations) {
    monitor.check();
    const double value = expected_counts(objective_, parameters, counts_);
    descent.work += evaluation_work();
    if (!(value < descent.value)) {
      if (descent.iterations > 0) parameters.swap(previous_);
      return descent;
    }
    descent.value = value;
    if (descent.iterations == steps) return descent;
    previous_ = parameters;
    const bool holds_errors =
        descent.iterations < kStepsBeforeErrors && !objective_.has_few_pieces();
    for (const auto [begin, end] : objective_.layout().simplices) {
      if (holds_errors && begin >= objective_.layout().first_error) break;
      const double total = std::accumulate(counts_.begin() + begin, counts_.begin() + end, 0.0);
      for (int i = begin; total > 1e-200 && i < end; ++i) parameters[i] = counts_[i] / total;
    }
  }
}

// The two-loop recursion over the stored pairs of steps and changes in slope.
void FirstOrder::choose_direction(int stored, int newest) {
  const std::size_t size = roots_.size();
  auto direction = view(direction_, size);
  direction = -view(slope_, size);
  double projection[kPairs], curvature[kPairs];
  for (int age = 0; age < stored; ++age) {
    const int pair = (newest - age + kPairs) % kPairs;
    curvature[age] = view(steps_, size, pair).dot(view(changes_, size, pair));
    projection[age] = view(steps_, size, pair).dot(direction) / curvature[age];
    direction -= projection[age] * view(changes_, size, pair);
  }
  if (stored > 0) direction *= curvature[0] / view(changes_, size, newest).squaredNorm();
  for (int age = stored - 1; age >= 0; --age) {
    const int pair = (newest - age + kPairs) % kPairs;
    direction += (projection[age] - view(changes_, size, pair).dot(direction) / curvature[age]) *
                 view(steps_, size, pair);
  }
}

Descent FirstOrder::quasi_newton(Parameters& parameters, const Stopping& stopping, double to_beat,
                                 Monitor& monitor) {
  const std::size_t size = parameters.size();
  for (auto* vector : {&slope_, &direction_, &next_roots_, &next_slope_}) vector->resize(size);
  steps_.resize(kPairs * size);
  changes_.resize(kPairs * size);
  over_roots_.start(parameters, 1e-8, roots_);
  Descent descent;
  double& value = descent.value = over_roots_.evaluate(roots_.data(), slope_.data());
  if (!(value < kInfinity)) return descent;

  double checkpoint = value;
  int stored = 0, newest = -1;
  while (descent.iterations++ < stopping.iterations && descent.work < stopping.work) {
    choose_direction(stored, newest);
    const double promise = view(direction_, size).dot(view(slope_, size));
    double next = kInfinity, length = 1;
    for (; promise < 0 && length > 1e-10; length /= 3) {
      monitor.check();
      view(next_roots_, size) = view(roots_, size) + length * view(direction_, size);
      next = over_roots_.evaluate(next_roots_.data(), next_slope_.data());
      descent.work += iteration_work();
      if (next < value + 1e-4 * length * promise) break;
    }
    if (!(next < value)) {
      descent.settled = stored == 0;
      if (descent.settled) break;
      stored = 0;
      continue;
    }
    if (view(direction_, size).dot(view(next_slope_, size)) > promise * (1 - 1e-8)) {
      newest = (newest + 1) % kPairs;
      stored = std::min(stored + 1, kPairs);
      view(steps_, size, newest) = view(next_roots_, size) - view(roots_, size);
      view(changes_, size, newest) = view(next_slope_, size) - view(slope_, size);
    }
    roots_.swap(next_roots_);
    slope_.swap(next_slope_);
    value = next;
    if (descent.iterations % kIterationsPerCheck == 0) {
      descent.settled = checkpoint - value < stopping.tolerance;
      if (descent.settled || value - 30 * (checkpoint - value) > to_beat) break;
      checkpoint = value;
    }
  }
  over_roots_.evaluate(roots_.data(), nullptr);
  parameters = over_roots_.parameters();
  return descent;
}

}  // namespace csmarkov::detail

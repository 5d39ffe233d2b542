#include "inference/slsqp_push.hpp"

#include "optimise/nlopt_solvers.hpp"

namespace csmarkov::detail {
namespace {

/// A fresh run forgets a poor matrix. A bound that still moves after this many is unsettled.
constexpr int kRestarts = 8;

/// Every point that NLopt tries is judged by us, because SLSQP may end outside the region and
/// report success.
class SlsqpPush {
 public:
  explicit SlsqpPush(Frontier& frontier)
      : frontier_(frontier), objective_(frontier.objective()), variables_(objective_.layout()) {}

  // SLSQP's first step is `scale` times the gradient.
  void run(double scale) {
    std::vector<double> x(variables_.size());
    variables_.gather(frontier_.furthest(), 1, x.data());
    for (double& value : x) value = std::clamp(value, -kMaxCoefficient, kMaxCoefficient);
    visited_.clear();
    Nlopt optimiser("LD_SLSQP", variables_.size());
    variables_.constrain(optimiser);
    const double unit = 1e-2 / frontier_.drop();
    optimiser.add_inequality(
        [&](const double* at, double* slopes) {
          visit(at);
          if (slopes) variables_.gather(gradient_, unit, slopes);
          return unit * excess_;
        },
        unit * frontier_.drop() * kRegionSlack);
    optimiser.minimise(
        [&](const double* at, double* slopes) {
          visit(at);
          if (slopes) variables_.gather(slopes_, scale, slopes);
          return scale * frontier_.value();
        },
        scale * 1e-8, 200 + 20 * variables_.size(), x);
    retreat_to_region();
  }

 private:
  void visit(const double* x) {
    if (!visited_.empty() && std::equal(visited_.begin(), visited_.end(), x)) return;
    visited_.assign(x, x + variables_.size());
    point_ = frontier_.furthest();
    variables_.scatter(x, point_);
    objective_.layout().normalise(point_);
    frontier_.visit(point_);
    excess_ = frontier_.excess();
    if (excess_ < kInfinity) {
      objective_.gradient(point_, gradient_);
    } else {
      excess_ = objective_.scale();
      gradient_.assign(point_.size(), 0);
    }
    slopes_.resize(point_.size());
    for (int i = 0; i < objective_.layout().size; ++i) slopes_[i] = frontier_.slope(i);
    centre(gradient_);
    centre(slopes_);
  }

  // If the run ended outside and beyond, bisects the way back to the furthest point inside.
  void retreat_to_region() {
    const double beyond = frontier_.furthest_value() - frontier_.value();
    if (visited_.empty() || !(beyond > kBoundPrecision / 10)) return;
    Parameters inner = frontier_.furthest(), outer = point_;
    for (int halving = 0; halving < 20; ++halving) {
      for (std::size_t i = 0; i < point_.size(); ++i) point_[i] = (inner[i] + outer[i]) / 2;
      (frontier_.visit(point_) ? inner : outer) = point_;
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

  Frontier& frontier_;
  Objective& objective_;
  const SimplexVariables variables_;
  Parameters point_;
  std::vector<double> visited_, gradient_, slopes_;
  double excess_ = 0;
};

}  // namespace

bool push_by_slsqp(Frontier& frontier) {
  if (SimplexVariables(frontier.objective().layout()).size() == 0) return true;
  SlsqpPush push(frontier);
  for (int run = 0; run < kRestarts; ++run) {
    const double before = frontier.furthest_value();
    // Runs alternate between a long first step and a short one.
    if (before > frontier.end()) push.run(run % 2 == 0 ? 1e-2 : 1e-4);
    const double after = frontier.furthest_value();
    if (after <= frontier.end() || (run > 0 && before - after < kBoundPrecision)) return true;
  }
  return false;
}

}  // namespace csmarkov::detail

// Multinomial logistic regression on time, by Newton's method. The objective is convex.
#include <Eigen/Core>
#include <algorithm>
#include <limits>

#include "baselines/baseline.hpp"
#include "support/lu.hpp"

namespace csmarkov::detail {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr int kIterations = 200;
/// The promised gain per observation at which it stops.
constexpr double kLeastGain = 1e-15;

// Returns the logarithms of the shares.
VectorXd log_softmax(const VectorXd& scores) {
  const VectorXd shifted = scores.array() - scores.maxCoeff();
  return shifted.array() - std::log(shifted.array().exp().sum());
}

class Logistic : public Baseline {
 public:
  explicit Logistic(const Study& study) : study_(study), states_(study.states) {
    parameters_.resize(2 * states_);
  }

  bool fit(const Weights& weights, Monitor& monitor) override {
    gather(weights);
    VectorXd coefficients = VectorXd::Zero(2 * states_);
    bool converged = false;
    for (int iteration = 0; iteration < kIterations && !converged; ++iteration) {
      monitor.check();
      const double before = loss(coefficients);
      const auto [step, promise] = newton_step(coefficients);
      double length = 1;
      while (length > 1e-12 && !(loss(coefficients + length * step) <= before + kLeastGain)) {
        length /= 2;
      }
      if (!(length > 1e-12)) break;
      coefficients += length * step;
      converged = promise < kLeastGain;
    }
    for (int k = 0; k < states_; ++k) {
      const double slope = (coefficients[states_ + k] - coefficients[states_]) / half_span_;
      parameters_[k] = coefficients[k] - coefficients[0] - slope * centre_;
      parameters_[states_ + k] = slope;
    }
    return converged;
  }

  void shares_at(const double* parameters, int time, double* shares) const override {
    for (int k = 0; k < states_; ++k) shares[k] = parameters[k] + time * parameters[states_ + k];
    const double largest = *std::max_element(shares, shares + states_);
    double total = 0;
    for (int k = 0; k < states_; ++k) total += shares[k] = std::exp(shares[k] - largest);
    for (int k = 0; k < states_; ++k) shares[k] /= total;
  }

  double least_share() const override { return 1e-12; }
  bool has_likelihood() const override { return true; }
  int dof() const override { return 2 * (states_ - 1); }

  // The estimate is finite unless some time separates the states into earlier and later ones.
  bool is_determined() const override {
    std::vector<std::pair<int, int>> spans(states_, {std::numeric_limits<int>::max(), -1});
    for (const Wave& wave : study_.waves) {
      for (int k = 0; k < states_; ++k) {
        auto& [first, last] = spans[k];
        if (wave.counts[k] > 0)
          first = std::min(first, wave.time), last = std::max(last, wave.time);
      }
    }
    std::sort(spans.begin(), spans.end());
    for (int k = 1, latest = spans[0].second; k < states_; ++k) {
      if (spans[k].first >= latest) return false;
      latest = std::max(latest, spans[k].second);
    }
    return true;
  }

 private:
  // Counts are scaled to sum to one, and times to run from -1 to 1.
  void gather(const Weights& weights) {
    counts_.clear();
    times_.clear();
    double total = 0;
    for (std::size_t wave = 0; wave < study_.waves.size(); ++wave) {
      const Eigen::Map<const VectorXd> counts(&weights.counts[wave * states_], states_);
      if (study_.waves[wave].time > weights.last_time || counts.sum() == 0) continue;
      counts_.emplace_back(counts);
      times_.push_back(study_.waves[wave].time);
      total += counts.sum();
    }
    if (times_.empty()) throw InputError("there is no observation to fit");
    const auto [first, last] = std::minmax_element(times_.begin(), times_.end());
    centre_ = (*first + *last) / 2;
    half_span_ = std::max((*last - *first) / 2, 0.5);
    for (double& time : times_) time = (time - centre_) / half_span_;
    for (VectorXd& counts : counts_) counts /= total;
  }

  VectorXd log_shares(const VectorXd& coefficients, std::size_t wave) const {
    return log_softmax(coefficients.head(states_) + times_[wave] * coefficients.tail(states_));
  }

  double loss(const VectorXd& coefficients) const {
    double total = 0;
    for (std::size_t wave = 0; wave < times_.size(); ++wave) {
      total -= counts_[wave].dot(log_shares(coefficients, wave));
    }
    return total;
  }

  // Every state has coefficients. A small ridge pins what they share, and a slope without data.
  std::pair<VectorXd, double> newton_step(const VectorXd& coefficients) const {
    const int n = states_;
    VectorXd gradient = VectorXd::Zero(2 * n);
    MatrixXd hessian = MatrixXd::Zero(2 * n, 2 * n);
    for (std::size_t wave = 0; wave < times_.size(); ++wave) {
      const double time = times_[wave], size = counts_[wave].sum();
      const VectorXd shares = log_shares(coefficients, wave).array().exp();
      const VectorXd excess = size * shares - counts_[wave];
      gradient.head(n) += excess;
      gradient.tail(n) += time * excess;
      MatrixXd covariance = -size * shares * shares.transpose();
      covariance.diagonal() += size * shares;
      hessian.topLeftCorner(n, n) += covariance;
      hessian.bottomLeftCorner(n, n) += time * covariance;
      hessian.bottomRightCorner(n, n) += time * time * covariance;
    }
    hessian.diagonal().array() += 1e-10 * hessian.diagonal().array() + 1e-15;
    hessian.topRightCorner(n, n) = hessian.bottomLeftCorner(n, n);
    VectorXd step = -gradient;
    Lu(hessian.data(), 2 * n).solve(step.data());
    return {step, -gradient.dot(step) / 2};
  }

  const Study& study_;
  const int states_;
  std::vector<VectorXd> counts_;
  std::vector<double> times_;
  double centre_ = 0, half_span_ = 1;
};

}  // namespace

std::unique_ptr<Baseline> make_logistic(const Study& study) {
  return std::make_unique<Logistic>(study);
}

}  // namespace csmarkov::detail

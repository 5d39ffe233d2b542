#include "prediction/futures.hpp"

#include <numeric>

#include "chain/checks.hpp"
#include "support/parallel.hpp"
#include "support/random.hpp"

namespace csmarkov::detail {
namespace {

double root(double variance) { return std::sqrt(std::max(variance, 0.0)); }

// Replaces a belief by a point drawn from it, through its Cholesky factor.
Belief draw(const Belief& x, double scale, Random& random) {
  const double a = root(x.ll), b = a > 0 ? x.lt / a : 0, c = a > 0 ? x.lm / a : 0;
  const double d = root(x.tt - b * b), e = d > 0 ? (x.tm - b * c) / d : 0;
  const double u = scale * random.normal(), v = scale * random.normal();
  const double last = root(x.mm - c * c - e * e) * scale * random.normal();
  return {x.l + a * u, x.t + b * u + d * v, x.m + c * u + e * v + last, 0, 0, 0, 0, 0,
          0,           x.volatility};
}

const Outlook::Account& choose(const std::vector<Outlook::Account>& accounts, double uniform) {
  for (const Outlook::Account& account : accounts) {
    if ((uniform -= account.weight) < 0) return account;
  }
  return accounts.back();
}

// States are drawn apart, and then conditioned on their shares' summing to one. That would narrow
// each, so they are first stretched by as much.
class Balance {
 public:
  explicit Balance(const Outlook::Moment& now) : wholes_(now.wholes) {
    constexpr int kRounds = 30;
    constexpr double kMostStretch = 10;
    for (const double share : now.estimate) {
      angles_.push_back(angle_of(share));
      slopes_.push_back(2 * std::sqrt(share * (1 - share)));
    }
    stretch_.assign(angles_.size(), 1);
    for (int round = 0; round < kRounds; ++round) {
      total_ = sum_variance();
      for (std::size_t k = 0; k < stretch_.size(); ++k) {
        stretch_[k] = 1 / std::max(1 - variance(k) / total_, 1 / kMostStretch);
      }
    }
    total_ = sum_variance();
  }

  /// From angles to shares, in place.
  void apply(double* values) const {
    const std::size_t states = angles_.size();
    double excess = 0, sum = 0;
    for (std::size_t k = 0; k < states; ++k) {
      values[k] = (values[k] - wholes_[k].centre) * std::sqrt(stretch_[k]);
      excess += slopes_[k] * values[k];
    }
    for (std::size_t k = 0; k < states; ++k) {
      const double part = stretch_[k] * wholes_[k].variance * slopes_[k] / total_;
      sum += values[k] = share_of(angles_[k] + values[k] - part * excess);
    }
    for (std::size_t k = 0; k < states; ++k) {
      values[k] = sum > 0 ? values[k] / sum : share_of(angles_[k]);
    }
  }

 private:
  double variance(std::size_t k) const {
    return stretch_[k] * wholes_[k].variance * slopes_[k] * slopes_[k];
  }

  double sum_variance() const {
    double total = 1e-300;
    for (std::size_t k = 0; k < stretch_.size(); ++k) total += variance(k);
    return total;
  }

  std::vector<Student> wholes_;
  /// Of the estimate; the derivative of a share by its angle; and a factor on the variance.
  std::vector<double> angles_, slopes_, stretch_;
  double total_ = 0;
};

}  // namespace

std::vector<double> draw_futures(const Outlook& outlook, const Horizon& horizon, int count,
                                 std::uint64_t seed, std::uint64_t stream, Monitor& monitor) {
  outlook.check(horizon);
  const std::size_t states = outlook.states(), times = horizon.times.size();
  std::vector<double> futures(
      result_size(std::max(count, 0), 1.0 * times * states, "ask for fewer paths or times"));
  std::vector<double> spans, curve(horizon.curve.size());
  std::transform(horizon.curve.begin(), horizon.curve.end(), curve.begin(), angle_of);
  std::vector<Balance> balances;
  for (std::size_t row = 0; row < times; ++row) {
    monitor.check();
    const double before = row ? outlook.span(horizon.times[row - 1]) : 0;
    spans.push_back(outlook.span(horizon.times[row]) - before);
    if (spans.back() <= 0) throw InputError("the times must rise from after the last wave");
    balances.emplace_back(outlook.moment(horizon, row));
  }
  for (int future = 0; future < count && times > 0; ++future) {
    double* values = &futures[future * times * states];
    const auto number = static_cast<std::uint64_t>(future);
    // One scale for the whole future makes each normal draw Student's.
    const double scale = std::sqrt(kTailDof / (2 * Random({seed, number}).gamma(kTailDof / 2)));
    for (std::size_t k = 0; k < states; ++k) {
      monitor.check();
      Random random({seed, number, stream, k});
      const Outlook::Account& account = choose(outlook.accounts(k), random.uniform());
      const double miss = scale * random.normal();
      Belief now = account.last;
      for (std::size_t row = 0; row < times; ++row) {
        now = draw(now.after({*account.setting, spans[row]}), scale, random);
        const double error = root(account.survey_variance(horizon.sizes[row]));
        values[row * states + k] = account.angle(now.l, curve[row * states + k]) +
                                   miss * account.curve_error(outlook.span(horizon.times[row])) +
                                   scale * error * random.normal();
      }
    }
    for (std::size_t row = 0; row < times; ++row) balances[row].apply(values + row * states);
  }
  return futures;
}

}  // namespace csmarkov::detail

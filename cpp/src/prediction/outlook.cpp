#include "prediction/outlook.hpp"

#include <numeric>

#include "chain/checks.hpp"
#include "support/parallel.hpp"

namespace csmarkov::detail {
namespace {

constexpr double kRightAngle = 1.5707963267948966;
/// Sampling error is nearly normal. This squared scale gives Student's its 80% to 95% quantiles.
constexpr double kSamplingScale = 0.72;

double sum_of(const double* values, std::size_t count) {
  return std::accumulate(values, values + count, 0.0);
}

// The mean of max(x, 0) for a normal x.
double positive_part(double mean, double deviation) {
  const double z = mean / deviation;
  return mean * std::erfc(-z / std::sqrt(2.0)) / 2 +
         deviation * std::exp(-z * z / 2) / std::sqrt(4 * kRightAngle);
}

void normalise(double* shares, std::size_t count) {
  const double total = sum_of(shares, count);
  for (std::size_t k = 0; k < count; ++k) shares[k] = total > 0 ? shares[k] / total : 1.0 / count;
}

}  // namespace

double share_of(double angle) { return std::pow(std::sin(std::clamp(angle, 0.0, kRightAngle)), 2); }

double angle_of(double share) { return std::asin(std::sqrt(std::clamp(share, 0.0, 1.0))); }

double Outlook::Account::survey_variance(double size) const {
  if (size == 0) return 0;
  return last.noise(*setting, 0) * unit_variance() +
         kSamplingScale * setting->design_effect * (sampling_variance(size) + series->rounding);
}

void Outlook::check(const Horizon& horizon) const {
  check_length("the curve", horizon.curve.size(), horizon.times.size() * states());
  check_length("the sizes", horizon.sizes.size(), horizon.times.size());
  for (const int time : horizon.times) check_steps(time);
  for (const double size : horizon.sizes) {
    if (!(size >= 0)) throw InputError("a survey's size is " + number_text(size));
  }
}

Outlook::Moment Outlook::moment(const Horizon& horizon, std::size_t row) const {
  Moment now;
  const double ahead = span(horizon.times[row]);
  for (int k = 0; k < states(); ++k) {
    const double curve = angle_of(horizon.curve[row * states() + k]);
    std::vector<Student>& mixture = now.mixtures.emplace_back();
    for (const Account& account : accounts_[k]) {
      const Belief then = account.last.after({*account.setting, ahead});
      mixture.push_back(
          {account.weight, account.angle(then.l, curve),
           then.ll * account.unit_variance() + std::pow(account.curve_error(ahead), 2)});
    }
    // The mean of the angle held within its quadrant, so a trend nears 0 or 1 and does not hit it.
    const Student whole = moments(mixture);
    const double deviation = std::sqrt(whole.variance);
    now.estimate.push_back(share_of(positive_part(whole.centre, deviation) -
                                    positive_part(whole.centre - kRightAngle, deviation)));
    for (std::size_t i = 0; i < mixture.size(); ++i) {
      mixture[i].variance += accounts_[k][i].survey_variance(horizon.sizes[row]);
    }
    now.wholes.push_back(moments(mixture));
  }
  normalise(now.estimate.data(), states());
  return now;
}

std::vector<double> Outlook::smoothed(const Horizon& horizon, const std::vector<std::size_t>& rows,
                                      Monitor& monitor) const {
  std::vector<double> spans, angles(rows.size() * states());
  for (const std::size_t row : rows) spans.push_back(span(horizon.times[row]));
  for (int k = 0; k < states() && !rows.empty(); ++k) {
    std::vector<double> curve;
    for (const std::size_t row : rows) curve.push_back(angle_of(horizon.curve[row * states() + k]));
    for (const Account& account : accounts_[k]) {
      monitor.check();
      const auto levels = smooth(*account.series, *account.setting, spans);
      for (std::size_t i = 0; i < rows.size(); ++i) {
        angles[i * states() + k] += account.weight * account.angle(levels[i], curve[i]);
      }
    }
  }
  return angles;
}

Prediction Outlook::predict(const Horizon& horizon, const std::vector<double>& chances,
                            Monitor& monitor) const {
  check(horizon);
  const std::size_t count = states(), cells = horizon.curve.size();
  Prediction found{std::vector<double>(cells),
                   std::vector<double>(result_size(chances.size(), cells, "ask for fewer times")),
                   curve_weight_};
  std::vector<std::size_t> past;
  for (std::size_t row = 0; row < horizon.times.size(); ++row) {
    if (horizon.times[row] <= last_time_) {
      past.push_back(row);
      continue;
    }
    monitor.check();
    const Moment now = moment(horizon, row);
    for (std::size_t k = 0, cell = row * count; k < count; ++k, ++cell) {
      const double estimate = found.estimate[cell] = now.estimate[k];
      // A mixture is moved to centre on the estimate, whose shares were made to sum to one.
      const double shift = angle_of(estimate) - now.wholes[k].centre;
      for (std::size_t i = 0; i < chances.size(); ++i) {
        const double share = share_of(quantile(now.mixtures[k], chances[i]) + shift);
        found.quantiles[i * cells + cell] =
            chances[i] < 0.5 ? std::min(share, estimate) : std::max(share, estimate);
      }
    }
  }
  const std::vector<double> angles = smoothed(horizon, past, monitor);
  for (std::size_t i = 0; i < past.size(); ++i) {
    double* shares = &found.estimate[past[i] * count];
    std::transform(&angles[i * count], &angles[i * count] + count, shares, share_of);
    normalise(shares, count);
    for (std::size_t cell = past[i] * count; cell < found.quantiles.size(); cell += cells) {
      std::copy_n(shares, count, &found.quantiles[cell]);
    }
  }
  return found;
}

}  // namespace csmarkov::detail

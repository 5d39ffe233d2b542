// An outlook's construction: the scale of each series, and the weight of each account.
#include <numeric>

#include "chain/checks.hpp"
#include "prediction/outlook.hpp"

namespace csmarkov::detail {
namespace {

/// The decisive school's part of the free accounts' weight.
constexpr double kDecisiveShare = 0.85;
/// The roughness counts the squared slope as this part of an observation, for want of more waves.
constexpr double kSlopeWeight = 0.4;
/// Of a curve's error, the part that the filter leaves out; and how many times it grows over the
/// waves' own span. With them the true shares of long simulated chains are held 95% of the time.
constexpr double kCurveVariance = 0.08, kCurveGrowth = 12;
/// Accounts lighter than this, beside the whole, are left out.
constexpr double kLeastWeight = 1e-5;

double median(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

// A rare state cannot move as far as the others, so it borrows in proportion to its share.
void pool(std::vector<double>& values, const std::vector<double>& shares, double part) {
  constexpr double kRare = 0.01, kLeastShare = 1e-5;
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / values.size();
  for (std::size_t k = 0; k < values.size(); ++k) {
    values[k] += part * (mean * std::clamp(shares[k], kLeastShare, kRare) / kRare - values[k]);
  }
}

// Published shares are often whole percentages, or tenths of one. Returns the variance that this
// gives an angle, if most waves show it. Others may have been rescaled to sum to one.
double rounding_variance(const Surveys& surveys) {
  for (const double grain : {0.01, 0.001}) {
    std::size_t rounded = 0;
    for (auto wave = surveys.counts.begin(); wave != surveys.counts.end(); wave += surveys.states) {
      const double unit = grain * std::accumulate(wave, wave + surveys.states, 0.0);
      rounded += std::all_of(wave, wave + surveys.states, [&](double count) {
        return std::abs(std::remainder(count / unit, 1)) < 1e-6;
      });
    }
    if (2 * rounded >= surveys.times.size()) return grain * grain / 12;
  }
  return 0;
}

// Turns logarithms into weights that sum to one. Returns the logarithm of their sum before.
double exponentiate(std::vector<double>& weights) {
  const double largest = *std::max_element(weights.begin(), weights.end());
  double total = 0;
  for (double& weight : weights) total += weight = std::exp(std::max(weight - largest, -700.0));
  for (double& weight : weights) weight /= total;
  return largest + std::log(total);
}

// The mean square of the changes in slope.
double roughness_of(const Series& series) {
  const std::size_t slopes = series.times.size() - 1;
  double changes = 0, squares = 0, before = 0;
  for (std::size_t i = 0; i < slopes; ++i) {
    const double slope =
        (series.values[i + 1] - series.values[i]) / (series.times[i + 1] - series.times[i]);
    if (i > 0) changes += std::pow(slope - before, 2);
    squares += slope * slope;
    before = slope;
  }
  return slopes ? (changes + kSlopeWeight * squares / slopes) / (slopes - 1 + kSlopeWeight) : 0;
}

void check_surveys(const Surveys& surveys) {
  count_histories(surveys.states, 0);
  const std::size_t waves = surveys.times.size();
  if (waves == 0) throw InputError("there is no wave to predict from");
  check_length("the counts", surveys.counts.size(), waves * surveys.states);
  check_length("the curve", surveys.curve.size(), waves * surveys.states);
  for (std::size_t wave = 0; wave < waves; ++wave) {
    check_steps(surveys.times[wave]);
    if (wave > 0 && surveys.times[wave] <= surveys.times[wave - 1]) {
      throw InputError("the waves' times must rise");
    }
    const double* counts = &surveys.counts[wave * surveys.states];
    const double size = std::accumulate(counts, counts + surveys.states, 0.0);
    if (!(size > 0 && size < HUGE_VAL) || *std::min_element(counts, counts + surveys.states) < 0) {
      throw InputError("wave " + std::to_string(wave) + " needs finite counts, not all zero");
    }
  }
}

// Each state's angles, less any curve's, in units of its roughness. `times` end at 0.
std::vector<Series> scale_series(const Surveys& surveys, const std::vector<double>& times,
                                 const School& school, bool about_curve) {
  std::vector<Series> all(surveys.states, {times, {}, {}, 0, 1, about_curve});
  const double rounding = surveys.sized ? 0 : rounding_variance(surveys);
  // Each state's largest share.
  std::vector<double> shares(surveys.states);
  for (std::size_t cell = 0; cell < surveys.counts.size();) {
    const double* counts = &surveys.counts[cell];
    const double size = std::accumulate(counts, counts + surveys.states, 0.0);
    for (Series& series : all) {
      series.values.push_back(angle_of(surveys.counts[cell] / size) -
                              about_curve * angle_of(surveys.curve[cell]));
      series.sampling.push_back(surveys.sized ? sampling_variance(size) : rounding);
      series.rounding = rounding;
      double& largest = shares[cell % surveys.states];
      largest = std::max(largest, surveys.counts[cell++] / size);
    }
  }
  std::vector<double> roughness, drift;
  for (const Series& series : all) {
    roughness.push_back(roughness_of(series));
    drift.push_back(
        std::pow((series.values.back() - series.values[0]) / std::max(-times[0], 1.0), 2));
  }
  pool(roughness, shares, school.pooling);
  pool(drift, shares, school.pooling);
  const double sampling = median(all[0].sampling);
  for (std::size_t k = 0; k < all.size(); ++k) {
    // Part of the roughness is sampling error. The last term gives a constant series a scale.
    const double variance = std::max(roughness[k] - 2 * sampling, sampling) + 1e-14;
    Series& series = all[k];
    series.unit = std::sqrt(variance);
    for (double& value : series.values) value /= series.unit;
    for (double& value : series.sampling) value /= variance;
    series.first_trend = school.trend_of_roughness + school.trend_of_drift * drift[k] / variance;
    if (!about_curve) continue;
    // A fitted value has the noise's variance times the share of the degrees of freedom spent.
    const double leverage = surveys.spent / (times.size() * (surveys.states - 1.0));
    series.curve_error =
        std::sqrt(kCurveVariance * leverage * std::max(sampling, roughness[k] / 6));
    series.curve_growth = kCurveGrowth / std::max(-times[0], 1.0);
  }
  return all;
}

// One school's accounts of each state, whose weights sum to one; and the waves' log-likelihood.
struct Family {
  Family(const std::vector<Series>& series, const School& school, Monitor& monitor) {
    const auto filtered = filter(series, school.settings, monitor);
    const std::size_t count = school.settings.size();
    const double free = series.size() - 1.0, steps = series[0].times.size() - 1.0;
    std::vector<double> together(count), own(count), weights(count);
    for (const std::vector<Filtered>& state : filtered) {
      for (std::size_t g = 0; g < count; ++g) together[g] += state[g].log_likelihood;
    }
    for (std::size_t k = 0; k < series.size(); ++k) {
      for (std::size_t g = 0; g < count; ++g) {
        own[g] = filtered[k][g].log_likelihood;
        // The shares sum to one, so of two states neither has anything to tell the other.
        const double others = (together[g] - own[g]) / free * (free - 1) / free;
        weights[g] = school.own_power * own[g] + school.others_power * others;
      }
      exponentiate(weights);
      evidence += (exponentiate(own) - steps * std::log(series[k].unit)) * free / (free + 1);
      std::vector<Outlook::Account>& found = accounts.emplace_back();
      for (std::size_t g = 0; g < count; ++g) {
        found.push_back({weights[g], &series[k], &school.settings[g], filtered[k][g].last});
      }
    }
  }

  void add_to(std::vector<std::vector<Outlook::Account>>& all, double share) const {
    for (std::size_t k = 0; k < all.size(); ++k) {
      for (Outlook::Account account : accounts[k]) {
        if ((account.weight *= share) >= kLeastWeight) all[k].push_back(account);
      }
    }
  }

  std::vector<std::vector<Outlook::Account>> accounts;
  double evidence = 0;
};

// The log odds that the curve must overcome. It was fitted to the waves that judge it, and real
// rates are seldom constant. Without sizes nothing bounds how closely it can seem to fit, so it
// pays more as its degrees of freedom near the number of shares.
double price_of_curve(double spent, double shares, bool sized) {
  constexpr double kPriorOdds = 4, kPerParameter = 0.35;
  return kPriorOdds + kPerParameter * spent - (sized ? 0 : shares * std::log1p(-spent / shares));
}

}  // namespace

Outlook::Outlook(const Surveys& surveys, Monitor& monitor) {
  check_surveys(surveys);
  const std::size_t waves = surveys.times.size();
  std::vector<double> gaps, times;
  for (std::size_t i = 1; i < waves; ++i) gaps.push_back(surveys.times[i] - surveys.times[i - 1]);
  if (waves > 1) spacing_ = median(gaps);
  last_time_ = surveys.times.back();
  for (const int time : surveys.times) times.push_back(span(time));

  const auto weigh = [&](const School& school, bool about_curve) {
    return Family(series_.emplace_back(scale_series(surveys, times, school, about_curve)), school,
                  monitor);
  };
  accounts_.resize(surveys.states);
  const Family cautious = weigh(cautious_school(), false);
  const double shares = (waves - 1.0) * (surveys.states - 1);
  if (surveys.spent < shares) {
    const Family curved = weigh(cautious_school(), true);
    const double odds =
        curved.evidence - cautious.evidence - price_of_curve(surveys.spent, shares, surveys.sized);
    curve_weight_ = 1 / (1 + std::exp(std::min(-odds, 700.0)));
    curved.add_to(accounts_, curve_weight_);
  }
  cautious.add_to(accounts_, (1 - curve_weight_) * (1 - kDecisiveShare));
  weigh(decisive_school(), false).add_to(accounts_, (1 - curve_weight_) * kDecisiveShare);
  for (std::vector<Account>& state : accounts_) {
    double total = 0;
    for (const Account& account : state) total += account.weight;
    for (Account& account : state) account.weight /= total;
  }
}

}  // namespace csmarkov::detail

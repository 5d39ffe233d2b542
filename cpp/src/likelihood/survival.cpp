#include "likelihood/survival.hpp"

#include <algorithm>
#include <cmath>

#include "csmarkov/limits.hpp"
#include "likelihood/checks.hpp"

namespace csmarkov::detail {
namespace {

/// Within these, exp(m - h r) is finite, and h is found in a few dozen steps at worst.
constexpr double kMaxHazard = 500, kMaxRisk = 1e6, kMaxSpread = 10;
constexpr int kMaxIterations = 200;
/// After a step of this share of h, a linear correction is exact to rounding.
constexpr double kLastStep = 1e-7;
/// Below this, two terms of a logarithm's series are exact to rounding.
constexpr double kSmall = 1e-5;
constexpr double kTiny = 1e-300;

/// Writes the share of each latest state, and returns their sum.
double by_latest_state(const Survival& step, const double* shares, double* latest) {
  std::copy_n(shares, step.states, latest);
  for (int first = step.states; first < step.size; first += step.states) {
    for (int k = 0; k < step.states; ++k) latest[k] += shares[first + k];
  }
  double total = 0;
  for (int k = 0; k < step.states; ++k) total += latest[k];
  return total;
}

// With the risks' cumulants c, m = c1 h - c2 h^2 / 2 + c3 h^3 / 6 - ..., and this is the inverse
// series. Where that is poor its first term serves, which is below the root by Jensen's inequality.
double first_guess(const Survival& step, double hazard, const double* latest, double total) {
  double mean = 0, second = 0, third = 0, widest = 0;
  for (int k = 0; k < step.states; ++k) mean += latest[k] * step.risks[k];
  const double inverse_total = 1 / total, inverse_mean = total / mean;
  for (int k = 0; k < step.states; ++k) {
    const double gap = hazard * (step.risks[k] * inverse_mean - 1),
                 share = latest[k] * inverse_total;
    second += share * gap * gap;
    third += share * gap * gap * gap;
    widest = std::max(widest, std::abs(gap));
  }
  if (!(widest < 0.5 && hazard > 0)) return hazard * inverse_mean;
  return (hazard + second / 2 + second * second / (2 * hazard) - third / 6) * inverse_mean;
}

/// The record holds u up to a factor.
void finish(const Survival& step, double baseline, const double* latest, double total,
            const double* shares, double* survivors) {
  double mass = kTiny, risk = 0, *ratios = step.record;
  for (int k = 0; k < step.states; ++k) {
    mass += latest[k] * ratios[k];
    risk += latest[k] * ratios[k] * step.risks[k];
  }
  const double scale = (total + kTiny) / mass;
  for (int k = 0; k < step.states; ++k) ratios[k] *= scale;
  for (int first = 0; first < step.size; first += step.states) {
    for (int k = 0; k < step.states; ++k) survivors[first + k] = shares[first + k] * ratios[k];
  }
  step.record[step.states] = baseline;
  step.record[step.states + 1] = risk > 0 ? risk / mass : 1;
}

}  // namespace

void check_deaths(const Deaths& deaths, std::size_t cells, int states) {
  if (deaths.hazards.empty() && deaths.risks.empty() && deaths.spreads.empty()) return;
  if (cells == 0 || deaths.hazards.size() != cells || deaths.risks.size() != cells * states ||
      !(deaths.spreads.empty() || deaths.spreads.size() == deaths.risks.size())) {
    refuse("deaths need a hazard for each of ", cells, " cells, and a risk for each state in it");
  }
  const auto check = [](const char* name, const auto& values, double least, double most) {
    for (const double value : values) {
      if (!(value >= least && value <= most))
        refuse(name, " is ", value, "; it must be from ", least, " to ", most);
    }
  };
  check("the hazard of a step", deaths.hazards, 0, kMaxHazard);
  check("a relative risk", deaths.risks, 1 / kMaxRisk, kMaxRisk);
  check("a relative risk's standard error over its estimate", deaths.spreads, 0, kMaxSpread);
}

bool is_selective(const Deaths& deaths, int cell, int states) {
  if (deaths.hazards.empty() || deaths.hazards[cell] == 0) return false;
  const std::size_t first = std::size_t{1} * cell * states;
  for (std::size_t i = first; i < first + states; ++i) {
    if (deaths.risks[i] != deaths.risks[first]) return true;
    if (!deaths.spreads.empty() && deaths.spreads[i] > 0) return true;
  }
  return false;
}

std::vector<double> drawn_risks(const Deaths& deaths, int states, const double* deviates) {
  std::vector<double> risks = deaths.risks;
  for (std::size_t i = 0; deviates && i < deaths.spreads.size(); ++i) {
    risks[i] = std::clamp(risks[i] * std::exp(deaths.spreads[i] * deviates[i % states]),
                          1 / kMaxRisk, kMaxRisk);
  }
  return risks;
}

// ln(sum of p exp(m - h r)) is convex and falls in h, so Newton's method finds its root.
void Survival::solve(double hazard, const double* shares, double* survivors) const {
  double latest[kMaxStates];
  const double total = by_latest_state(*this, shares, latest);
  if (!(total > kTiny)) return borrow(hazard, shares, survivors);
  double baseline = first_guess(*this, hazard, latest, total);
  for (int iteration = 0; iteration < kMaxIterations; ++iteration) {
    double mass = 0, risk = 0;
    for (int k = 0; k < states; ++k) {
      record[k] = std::exp(hazard - baseline * risks[k]);
      mass += latest[k] * record[k];
      risk += latest[k] * record[k] * risks[k];
    }
    const double excess = mass / total - 1;
    const double step =
        (std::abs(excess) < kSmall ? excess - excess * excess / 2 : std::log1p(excess)) * mass /
        risk;
    baseline += step;
    if (std::abs(step) > kLastStep * baseline) continue;
    for (int k = 0; k < states; ++k) record[k] *= std::max(1 - step * risks[k], 0.0);
    break;
  }
  finish(*this, baseline, latest, total, shares, survivors);
}

void Survival::borrow(double baseline, const double* shares, double* survivors) const {
  double latest[kMaxStates], least = kMaxRisk;
  const double total = by_latest_state(*this, shares, latest);
  for (int k = 0; k < states; ++k) least = latest[k] > 0 ? std::min(least, risks[k]) : least;
  for (int k = 0; k < states; ++k)
    record[k] = std::exp(std::min(baseline * (least - risks[k]), kMaxHazard));
  finish(*this, baseline, latest, total, shares, survivors);
}

// With T the sum of p, R the survivors' mean risk, and a = sum of (1 - u) dp / T:
//   dq = u dp + q (a - (r - R) dh),   and where h is solved, dh = -a / R.
void Survival::pull_back(bool solved, const double* survivors, const double* adjoints,
                         double& by_baseline, double* by_share) const {
  double total = kTiny, by_scale = 0;
  for (int first = 0; first < size; first += states) {
    for (int k = 0; k < states; ++k) {
      const double weighted = adjoints[first + k] * survivors[first + k];
      total += survivors[first + k];
      by_scale += weighted;
      by_baseline -= weighted * (risks[k] - mean_risk());
    }
  }
  by_scale = (by_scale - (solved ? by_baseline / mean_risk() : 0)) / total;
  for (int first = 0; first < size; first += states) {
    for (int k = 0; k < states; ++k)
      by_share[first + k] += adjoints[first + k] * record[k] + by_scale * (1 - record[k]);
  }
}

void survive(const Tape& tape, const Node& node) {
  const Node& lender = tape.nodes[node.lender];
  const double* shares = tape.values + node.parent_slot;
  double* survivors = tape.values + node.slot;
  const Survival step = survival_at(tape, node);
  &lender == &node ? step.solve(tape.hazards[node.parameter], shares, survivors)
                   : step.borrow(survival_at(tape, lender).baseline(), shares, survivors);
}

void survive_back(const Tape& tape, const Node& node) {
  const Node& lender = tape.nodes[node.lender];
  survival_at(tape, node)
      .pull_back(&lender == &node, tape.values + node.slot, tape.adjoints + node.slot,
                 baseline_adjoint(tape, lender), tape.adjoints + node.parent_slot);
}

}  // namespace csmarkov::detail

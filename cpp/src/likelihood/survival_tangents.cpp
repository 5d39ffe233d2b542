// BentTangents at the nodes where people survive. survival.hpp has the notation.
#include <algorithm>

#include "likelihood/bent_tangents.hpp"
#include "likelihood/survival.hpp"

namespace csmarkov::detail {

void BentTangents::lend(int index, const double* baseline) {
  Loan& loan = loans_[index];
  loan.tangent.assign(baseline, baseline + shared_.size() + own_.size());
  loan.own = own_;
}

void BentTangents::borrow(int lender, double* baseline) {
  const Loan& loan = loans_.at(lender);
  const std::size_t shared = shared_.size();
  std::fill_n(baseline, width_, 0);
  std::copy_n(loan.tangent.begin(), shared, baseline);
  for (std::size_t j = 0; j < loan.own.size(); ++j)
    baseline[column_of(loan.own[j])] = loan.tangent[shared + j];
}

// For adjoints g of the survivors, let d = g less its mean under q, and n = sum of d dq. Then
//   g . d2q = dh (sum of d q r^2 dh - 2 sum of d u r dp) + 2 n (a + R dh).
// Where h is solved the last term vanishes, and h's own second differential adds its adjoint over
// T R to every d.
void BentTangents::survive(int index, const double* from, double* to) {
  const Tape& tape = objective_.tape();
  const Node& node = tape.nodes[index];
  const Survival step = survival_at(tape, node);
  const int states = step.states, size = step.size;
  const double *survivors = tape.values + node.slot, *adjoints = tape.adjoints + node.slot;
  const double *ratios = step.ratios(), *risks = step.risks, mean_risk = step.mean_risk();
  const bool solved = node.lender == index;
  const std::size_t width = width_;
  double *scale = sums_.data(), *baseline = scale + width, *factors = slopes_.data();
  const auto combine = [&](const double* rows, double* result, auto factor) {
    for (int i = 0; i < size; ++i) factors[i] = factor(i, i % states);
    kernels_.combine(size, width_, width_, rows, factors, result);
  };
  const auto add = [&](double factor, const double* row, double* result) {
    kernels_.add_outer(1, width_, &factor, row, result);
  };

  double total = 1e-300;
  for (int i = 0; i < size; ++i) total += survivors[i];
  combine(from, scale, [&](int, int k) { return (1 - ratios[k]) / total; });
  if (solved) {
    const double factor = -1 / mean_risk;
    kernels_.combine(1, width_, 0, scale, &factor, baseline);
    if (node.lends) lend(index, baseline);
  } else {
    borrow(node.lender, baseline);
    add(mean_risk, baseline, scale);
  }
  for (int i = 0; i < size; ++i) {
    kernels_.combine(1, width_, 0, from + i * width, &ratios[i % states], to + i * width);
    add(-survivors[i] * risks[i % states], baseline, to + i * width);
    if (!solved) add(survivors[i], scale, to + i * width);
  }
  if (!exact_) return;

  double centre = solved ? -baseline_adjoint(tape, node) / mean_risk : 0, curvature = 0;
  for (int i = 0; i < size; ++i) centre += adjoints[i] * survivors[i];
  centre /= total;
  for (int i = 0; i < size; ++i)
    curvature += (adjoints[i] - centre) * survivors[i] * risks[i % states] * risks[i % states];
  const int columns = static_cast<int>(shared_.size() + own_.size());
  double* partner = scaled_.data();
  combine(from, partner,
          [&](int i, int k) { return (centre - adjoints[i]) * ratios[k] * risks[k]; });
  add(curvature / 2, baseline, partner);
  kernels_.add_outer(columns, width_, baseline, partner, mixed_.data());
  if (solved) return;
  combine(to, partner, [&](int i, int) { return adjoints[i] - centre; });
  kernels_.add_outer(columns, width_, scale, partner, mixed_.data());
}

}  // namespace csmarkov::detail

#include "likelihood/prior.hpp"

namespace csmarkov::detail {
namespace {

// Calls visit(parameter, strength, distance from its centre).
template <class Visit>
void for_each_shrunk(const Layout& layout, const Parameters& parameters,
                     const std::vector<double>& shifts, Visit visit) {
  for (int i = layout.probabilities; i < layout.first_strength; ++i) {
    if (layout.block_of(i) < 0) continue;
    const double shift = shifts.empty() ? 0 : shifts[i - layout.probabilities];
    visit(i, parameters[layout.first_strength + layout.block_of(i)], parameters[i] - shift);
  }
}

// In the entry's units, which are shares of what fixed rates leave.
double shift_of(const Layout& layout, const Evidence& evidence, const std::vector<double>& shifts) {
  return shifts[layout.coefficients() + evidence.rate] /
         layout.remainders[evidence.entry / layout.states % layout.states];
}

}  // namespace

double block_penalty(const Layout& layout, const Parameters& parameters,
                     const std::vector<double>& shifts) {
  double total = 0;
  for_each_shrunk(layout, parameters, shifts, [&](int, double strength, double distance) {
    total += strength / 2 * distance * distance;
  });
  return total;
}

// (x - s)^2 - x^2 = s (s - 2x).
double shifted_evidence(const Layout& layout, const Parameters& parameters,
                        const std::vector<double>& shifts) {
  double total = 0;
  for (const Evidence& evidence : layout.evidence) {
    const double shift = shift_of(layout, evidence, shifts);
    total +=
        evidence.strength * shift * (shift - 2 * (parameters[evidence.entry] - evidence.target));
  }
  return total;
}

void add_prior_gradient(const Layout& layout, const Parameters& parameters,
                        const std::vector<double>& shifts, std::vector<double>& gradient) {
  for_each_shrunk(layout, parameters, shifts, [&](int i, double strength, double distance) {
    gradient[i] += strength * distance;
  });
  if (shifts.empty()) return;
  for (const Evidence& evidence : layout.evidence) {
    gradient[evidence.entry] -= 2 * evidence.strength * shift_of(layout, evidence, shifts);
  }
}

}  // namespace csmarkov::detail

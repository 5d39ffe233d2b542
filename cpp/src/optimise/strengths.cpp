#include "optimise/strengths.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace csmarkov::detail {
namespace {

constexpr int kRounds = 40;
/// Tuning ends when no strength changes by this share of itself.
constexpr double kSettledStep = 0.01;
/// In a round, a strength changes by a factor of at most e to this power.
constexpr double kLongestStep = 3;
/// The standard deviation of a block's log odds has a gamma prior of shape 2 and this mode. Without
/// it the estimate is often zero, which leaves intervals no room for a slight effect; and a block
/// that the data do not inform would have no best strength.
constexpr double kUsualSpread = 0.5;
/// Beyond this many unknowns the curvature is not formed, and strengths keep their first value.
constexpr int kMaxCoordinates = 6300;

// The marginal likelihood of overdispersed waves would mistake their scatter for signal, so it is
// scaled as a quasi-likelihood. That says nothing about a panel.
double scale_of_noise(Objective& objective, const Parameters& parameters, double dof) {
  const double spare = objective.wave_shares() - dof;
  if (objective.has_trajectories() || spare < 1) return 1;
  const double dispersion = 2 * objective.score(parameters).divergence / spare;
  return std::max(dispersion, objective.problem().model().sized ? 1 : 1e-6);
}

}  // namespace

std::vector<double> measure_shrinkage(const Layout& layout, const Parameters& parameters,
                                      const Coordinates& along,
                                      const std::vector<double>& curvature, Monitor& monitor) {
  std::vector<double> taken(layout.blocks() + 1), ridge(along.count());
  if (along.count() == 0) return taken;
  SparseCholesky factor;
  factor.load(curvature, along.count());
  // A little ridge carries it past directions that nothing determines, and S has none of them.
  for (double share = 1e-13;; share *= 100) {
    if (share > 1) return taken;
    for (int j = 0; j < along.count(); ++j)
      ridge[j] = share * (curvature[std::size_t{1} * j * (along.width() + 1)] + 1);
    if (factor.factorise(ridge, std::vector<char>(along.count()))) break;
  }
  for (int i = layout.probabilities; i < layout.first_strength; ++i) {
    const int block = layout.block_of(i);
    if (block < 0) continue;
    monitor.check();
    taken[block] +=
        parameters[layout.first_strength + block] * factor.inverse_form({{along.column[i], 1}});
  }
  std::vector<std::pair<int, double>> difference;
  for (int next = layout.matrix_offset(1), i = 0;
       layout.smoothing > 0 && next < layout.matrix_entries; ++next, ++i) {
    monitor.check();
    difference.clear();
    for (const auto& [entry, sign] : {std::pair(next, 1), std::pair(i, -1)}) {
      const Tangent tangent = along.tangent(entry);
      for (int j = tangent.begin; j < tangent.end; ++j)
        difference.emplace_back(j, sign * tangent.sign);
    }
    if (layout.possible[i / layout.states % layout.histories])
      taken.back() += 2 * layout.smoothing * factor.inverse_form(difference);
  }
  return taken;
}

// At the maximum, the block's sum of squares over its variance equals its degrees of freedom
// (Fellner and Schall), and the prior adds a term to each side. Iterating on their ratio crawls
// where a block has little effect, so a strength's steps lengthen while they keep their direction.
double tune_strengths(LocalSolver& solver, Parameters& parameters, Monitor& monitor) {
  Objective& objective = solver.objective();
  const Layout& layout = objective.layout();
  const int blocks = layout.blocks();
  Curvature curvature(objective);
  Coordinates along;
  std::vector<double> gradient, matrix, sizes(blocks), last_steps(blocks), paces(blocks, 1);
  for (const int block : layout.roles) {
    if (block >= 0) ++sizes[block];
  }
  for (int round = 0; round < kRounds && layout.free_count <= kMaxCoordinates; ++round) {
    objective.value(parameters);
    objective.gradient(parameters, gradient);
    along.choose(layout, parameters, gradient, true);
    curvature.linearise(parameters, along, CurvatureKind::kExpected);
    curvature.assemble(parameters, along, true, matrix);
    const std::vector<double> taken = measure_shrinkage(layout, parameters, along, matrix, monitor);
    const double noise = scale_of_noise(
        objective, parameters, along.count() - std::accumulate(taken.begin(), taken.end(), 0.0));
    std::vector<double> squares(blocks);
    for (int i = layout.probabilities; i < layout.first_strength; ++i) {
      if (layout.block_of(i) >= 0) squares[layout.block_of(i)] += parameters[i] * parameters[i];
    }
    bool settled = true;
    for (int block = 0; block < blocks; ++block) {
      const double given = objective.problem().model().strengths[block];
      double& strength = parameters[layout.first_strength + block];
      if (given < 0) strength = -given * noise;
      if (given != 0) continue;
      const double dof = std::max(sizes[block] - taken[block], 0.0);
      const double spread = std::sqrt(noise / strength);
      const double step =
          std::log((dof + spread / kUsualSpread) / (1 + squares[block] / (spread * spread)));
      paces[block] = step * last_steps[block] > 0 ? std::min(2 * paces[block], 16.0)
                                                  : std::max(paces[block] / 4, 1.0);
      last_steps[block] = step;
      const double taken_step = std::clamp(paces[block] * step, -kLongestStep, kLongestStep);
      settled &= std::abs(taken_step) < kSettledStep;
      strength *= std::exp(taken_step);
    }
    solver.resume(parameters, monitor);
    if (settled) break;
  }
  return objective.value(parameters);
}

}  // namespace csmarkov::detail

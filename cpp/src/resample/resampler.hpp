// Draws the data of a bootstrap replicate, as other weights on the same compiled problem.
#pragma once

#include <vector>

#include "likelihood/problem.hpp"
#include "support/random.hpp"

namespace csmarkov::detail {

struct Resampling {
  /// Whether a wave's shares are first drawn from their posterior under a flat Dirichlet prior.
  bool dirichlet = false;
  /// Samples are drawn this many times smaller and then scaled up, which multiplies the variance.
  double wave_effect = 1, panel_effect = 1;
  std::uint64_t seed = 0;
};

/// Waves are drawn from their observed shares and panels by person, each keeping its size.
/// Anonymised cohorts are simulated from the estimate. Outside evidence and risks of death are
/// redrawn too, and so are the centres of shrunk coefficients: replicates then scatter as a
/// posterior does, which allows for the bias of shrinkage. Immutable, and shared by all threads.
class Resampler {
 public:
  /// `estimate` is needed only for anonymised cohorts and blocks' strengths.
  Resampler(const Problem& problem, const Resampling& options, const Parameters& estimate = {});

  void draw(int replicate, Weights& weights) const;

 private:
  void find_possible_cells();
  void find_spreads(const Parameters& estimate);
  void prepare_cohorts(const Parameters& estimate);
  void move_cohort(int wave, const double* before, double size, Random& random,
                   double* drawn) const;
  void draw_waves(Random& random, std::vector<double>& counts) const;
  void draw_people(const std::vector<double>& observed, Random& random,
                   std::vector<double>& weights) const;

  const Problem& problem_;
  const Resampling options_;
  /// By wave and state: whether the mask lets anyone be there.
  std::vector<char> possible_;
  /// The standard deviation of each of the Weights' shifts.
  std::vector<double> spreads_;
  /// By wave, and empty outside cohorts. A matrix spans the gap from the wave before.
  std::vector<std::vector<double>> fitted_shares_, gap_matrices_;
};

}  // namespace csmarkov::detail

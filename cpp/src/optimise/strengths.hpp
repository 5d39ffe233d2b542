// How far shrinkage binds, and how strong it should be.
#pragma once

#include <vector>

#include "optimise/local_solver.hpp"

namespace csmarkov::detail {

/// The degrees of freedom that each block's penalty takes away, and last those that smoothing
/// takes: the trace of H^-1 S, where S is that penalty's part of the whole curvature H.
std::vector<double> measure_shrinkage(const Layout& layout, const Parameters& parameters,
                                      const Coordinates& along,
                                      const std::vector<double>& curvature, Monitor& monitor);

/// Moves an optimum to that of the strengths which maximise the Laplace approximation to the
/// marginal likelihood. Returns the objective there.
double tune_strengths(LocalSolver& solver, Parameters& parameters, Monitor& monitor);

}  // namespace csmarkov::detail

// Refits the model to resampled data.
#pragma once

#include <vector>

#include "resample/resampler.hpp"
#include "resample/sweep.hpp"

namespace csmarkov::detail {

/// Ends each replicate's row, after its parameters.
enum class Outcome { kConverged, kConvergedOnRetry, kFailed };

/// Each replicate descends from the estimate, from the `rivals` (other optima of the observed data)
/// that its own data bring within reach, and from `random_starts` random points. A tie goes to the
/// later start, so that replicates spread over a flat surface and do not cling to the estimate.
Rows bootstrap(const Problem& problem, const Parameters& estimate,
               const std::vector<Parameters>& rivals, const Resampling& resampling,
               int random_starts, const Chunk& chunk, Monitor& monitor);

}  // namespace csmarkov::detail

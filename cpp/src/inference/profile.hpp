// Profile likelihood: the least and greatest value of each cell of a table, over the parameters
// whose objective is within `drop` of the estimate's.
#pragma once

#include <cstdint>
#include <vector>

#include "chain/table.hpp"
#include "likelihood/problem.hpp"
#include "support/parallel.hpp"

namespace csmarkov::detail {

struct ProfileOptions {
  Table table;
  double drop = 0;
  std::uint64_t seed = 0;
  int threads = 0;
};

struct Profile {
  /// Each is attained by parameters inside the region, so a failure can only make them too narrow.
  std::vector<double> lower, upper;
  /// How many bounds were still moving when their budget ran out.
  int unsettled = 0;
  /// How far below the estimate's the objective was seen to go.
  double improvement = 0;
};

/// The region may be in pieces, so the search also sets out from the `rivals` that lie in it.
/// Throws InputError if the model is too large for SLSQP.
Profile profile(const Problem& problem, const Parameters& estimate,
                const std::vector<Parameters>& rivals, const ProfileOptions& options,
                Monitor& monitor);

}  // namespace csmarkov::detail

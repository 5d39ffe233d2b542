// Cross-validation: each fold gets a search of its own, which sees nothing that is held out.
#pragma once

#include <vector>

#include "optimise/search.hpp"
#include "resample/folds.hpp"
#include "resample/sweep.hpp"

namespace csmarkov::detail {

struct Validation {
  std::vector<Fold> folds;
  /// If the fit gives held-out data probability zero, they are counted, and scored with its zeros
  /// raised to this. At 0 the error is infinite.
  double floor = 0;
  /// Whether each row goes on with the fold's parameters, and zeros if other groupings have more.
  bool keep_parameters = false;
  /// Whether the counts are of real samples, so that their dispersion means something.
  bool sized = true;
};

/// The beginning of a fold's row. kGrouping is the one that it chose. The panels' parts of the
/// first two follow it. kResidualDof, of the training waves, is found only with `keep_parameters`.
enum FoldColumn {
  kError,
  kImpossible,
  kConverged,
  kStarts,
  kGrouping,
  kPanelError,
  kPanelImpossible,
  kResidualDof,
  kFoldColumns
};

/// Throws InputError unless the chunk lies within the folds.
void check_chunk(const Validation& validation, const Chunk& chunk);

/// The seed of `search` is not used: each fold has its own.
Rows validate_folds(const Problem& problem, const Validation& validation,
                    const SearchOptions& search, const Chunk& chunk, Monitor& monitor);

}  // namespace csmarkov::detail

// A whole fit: the search, then the finish and the verdict on its best optimum.
#pragma once

#include <vector>

#include "optimise/search.hpp"

namespace csmarkov::detail {

struct Estimate {
  Parameters parameters;
  Score score;
  double optimality = 0;
  bool converged = false;
  SearchResult search;
};

/// Throws InputError if the data have probability zero under every allowed matrix.
Estimate estimate(Searcher& searcher, const Weights& weights, const SearchOptions& options,
                  Monitor& monitor);

/// By row of the matrices: the number of times that the data are expected to have used it.
std::vector<double> expected_visits(Objective& objective, const Parameters& parameters);

/// The rows that offer a choice, and that the data never use.
std::vector<int> uninformed_rows(Objective& objective, const Parameters& parameters);

/// Spreads those rows evenly over their allowed moves, so that they show no trace of a random
/// start, unless that raises the objective by `tolerance`. Returns whether anything changed.
bool level_uninformed_rows(Objective& objective, Parameters& parameters, double tolerance);

}  // namespace csmarkov::detail

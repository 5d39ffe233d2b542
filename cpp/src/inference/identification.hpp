// How well the information at an optimum determines the matrices, and what follows from them.
#pragma once

#include <vector>

#include "chain/table.hpp"
#include "likelihood/problem.hpp"
#include "support/parallel.hpp"

namespace csmarkov::detail {

struct Identification {
  /// Rows of possible histories that the data never use. They are left out of what follows.
  std::vector<int> uninformed;
  /// False if the model is too large for the information to be factorised.
  bool assessed = false;
  /// Free directions of the matrices' informed rows, and how many of them the information spans.
  int directions = 0, rank = 0;
  /// The ratio of the largest and smallest information along those directions.
  double condition = 1;
  /// By entry of the matrices, and of any estimated errors, with NaN for the starts between.
  /// Infinite where undetermined, and NaN in a row that the data never use.
  std::vector<double> standard_errors;
  /// The waves' independent shares, less the degrees of freedom that the fit takes from them; and
  /// whole.
  double residual_dof = 0, wave_shares = 0;
  /// As in Information.
  double dof = 0;
  std::vector<double> shrunk;
  /// By contrast, with penalties counted. NaN if the model is too large.
  std::vector<double> contrast_errors;
};

/// From the data alone, without penalties.
Identification identify(const Problem& problem, const Parameters& parameters, Monitor& monitor,
                        const std::vector<Contrast>& contrasts = {});

/// Whether the data and the penalties together determine the row of every possible history.
bool is_settled_by_penalty(const Problem& problem, const Parameters& parameters, Monitor& monitor);

/// The standard error of each cell of the table. Penalties count as information.
std::vector<double> delta_method(const Problem& problem, const Parameters& parameters,
                                 const Table& table, Monitor& monitor);

}  // namespace csmarkov::detail

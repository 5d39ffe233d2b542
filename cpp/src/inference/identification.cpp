#include "inference/identification.hpp"

#include <algorithm>
#include <cmath>

#include "inference/information.hpp"
#include "inference/quantity.hpp"

namespace csmarkov::detail {
namespace {

std::vector<double> matrix_errors(const Layout& layout, const Information& information,
                                  Monitor& monitor) {
  std::vector<double> errors, gradient(layout.size);
  const int end = layout.estimates_errors() ? layout.probabilities : layout.matrix_entries;
  for (int entry = 0; entry < end; ++entry) {
    monitor.check();
    if (entry >= layout.matrix_entries && entry < layout.first_error) {
      errors.push_back(NAN);
      continue;
    }
    gradient[entry] = 1;
    errors.push_back(information.standard_error(gradient));
    gradient[entry] = 0;
  }
  return errors;
}

std::vector<double> table_errors(const Problem& problem, const Parameters& parameters,
                                 const Table& table, const Information& information,
                                 Monitor& monitor) {
  std::vector<double> errors(count_quantities(problem, table)), gradient;
  for (std::size_t cell = 0; cell < errors.size(); ++cell) {
    monitor.check();
    const double value =
        Quantity(problem.layout(), table, static_cast<int>(cell)).evaluate(parameters, gradient);
    errors[cell] = std::isfinite(value) ? information.standard_error(gradient) : INFINITY;
  }
  return errors;
}

bool is_possible(const Layout& layout, int row) { return layout.possible[row % layout.histories]; }

}  // namespace

Identification identify(const Problem& problem, const Parameters& parameters, Monitor& monitor,
                        const std::vector<Contrast>& contrasts) {
  const Layout& layout = problem.layout();
  const Information information(problem, problem.weights(), parameters, false, monitor);
  Identification result;
  for (const int row : information.uninformed()) {
    if (is_possible(layout, row)) result.uninformed.push_back(row);
  }
  result.assessed = information.assessed();
  result.residual_dof = information.residual_dof(monitor);
  result.wave_shares = information.wave_shares();
  result.dof = information.dof();
  result.shrunk = information.shrunk();
  result.contrast_errors.assign(contrasts.size(), NAN);
  if (!result.assessed) return result;
  if (!contrasts.empty()) {
    Table table;
    table.contrasts = contrasts;
    result.contrast_errors = layout.penalised()
                                 ? delta_method(problem, parameters, table, monitor)
                                 : table_errors(problem, parameters, table, information, monitor);
  }
  result.directions = information.directions();
  result.rank = information.rank();
  result.condition = information.condition();
  result.standard_errors = matrix_errors(layout, information, monitor);
  for (const int row : information.uninformed()) {
    std::fill_n(result.standard_errors.begin() + row * layout.states, layout.states, NAN);
  }
  return result;
}

bool is_settled_by_penalty(const Problem& problem, const Parameters& parameters, Monitor& monitor) {
  const Layout& layout = problem.layout();
  if (!layout.penalised()) return false;
  const Information information(problem, problem.weights(), parameters, true, monitor);
  if (!information.assessed()) return false;
  const std::vector<double> errors = matrix_errors(layout, information, monitor);
  for (int entry = 0; entry < layout.matrix_entries; ++entry) {
    if (is_possible(layout, entry / layout.states) && !std::isfinite(errors[entry])) return false;
  }
  return true;
}

std::vector<double> delta_method(const Problem& problem, const Parameters& parameters,
                                 const Table& table, Monitor& monitor) {
  problem.check(parameters);
  count_quantities(problem, table);
  const Information information(problem, problem.weights(), parameters, true, monitor);
  if (!information.assessed()) {
    throw InputError("the model is too large for the delta method; use the bootstrap");
  }
  return table_errors(problem, parameters, table, information, monitor);
}

}  // namespace csmarkov::detail

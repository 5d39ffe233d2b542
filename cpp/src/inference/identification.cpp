#include "inference/identification.hpp"

#include "inference/information.hpp"

namespace csmarkov::detail {
namespace {

std::vector<double> standard_errors(const Problem& problem, const Information& information,
                                    const Parameters& parameters, QuantityKind kind, int first,
                                    int count, Monitor& monitor) {
  std::vector<double> errors, gradient;
  for (int index = first; index < first + count; ++index) {
    monitor.check();
    make_quantity(problem, kind, index)->evaluate(parameters, gradient);
    errors.push_back(information.standard_error(gradient));
  }
  return errors;
}

}  // namespace

Identification identify(const Problem& problem, const Parameters& parameters, bool with_penalty,
                        Monitor& monitor) {
  const Information information(problem, parameters, with_penalty, monitor);
  Identification result;
  result.uninformed = information.uninformed();
  result.assessed = information.assessed();
  if (!result.assessed) return result;
  result.directions = information.directions();
  result.rank = information.rank();
  result.condition = information.condition();
  result.standard_errors =
      standard_errors(problem, information, parameters, QuantityKind::kParameter, 0,
                      problem.layout().matrix_entries, monitor);
  result.wave_leverage = information.wave_leverage(monitor);
  return result;
}

std::vector<double> delta_method(const Problem& problem, const Parameters& parameters,
                                 QuantityKind kind, int first, int count, Monitor& monitor) {
  problem.check(parameters);
  const Information information(problem, parameters, true, monitor);
  if (!information.assessed()) {
    throw InputError("the model is too large for the delta method; use the bootstrap");
  }
  return standard_errors(problem, information, parameters, kind, first, count, monitor);
}

}  // namespace csmarkov::detail

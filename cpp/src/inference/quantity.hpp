// The probabilities that intervals are asked for, as smooth functions of the parameters.
#pragma once

#include <memory>
#include <vector>

#include "likelihood/problem.hpp"

namespace csmarkov::detail {

enum class QuantityKind {
  kParameter,    ///< Numbered as the parameters are.
  kForecast,     ///< Numbered time * states + state.
  kSteadyState,  ///< Numbered by state.
};

class Quantity {
 public:
  virtual ~Quantity() = default;

  /// Also writes the gradient by parameter, which is defined up to a constant in each simplex.
  virtual double evaluate(const Parameters& parameters, std::vector<double>& gradient) = 0;
};

/// Throws InputError if there is no such quantity. Forecasts follow the problem's first chain.
std::unique_ptr<Quantity> make_quantity(const Problem& problem, QuantityKind kind, int index);

}  // namespace csmarkov::detail

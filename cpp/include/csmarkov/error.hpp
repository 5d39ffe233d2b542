#pragma once

#include <stdexcept>

namespace csmarkov {

/// Bad input. The message names the field, its value and the rule it breaks.
class InputError : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

}  // namespace csmarkov

// The samplers' loops over arrays. They are apart from pybind11, so that they alone need -O3.
#pragma once

#include <cstddef>
#include <cstdint>

#include "csmarkov/rate_sampler.hpp"
#include "csmarkov/sampler.hpp"

namespace csmarkov::bindings {

/// Each function fills `results` with the sampler's function of that name, a person at a time.
/// `Traits` are the types of the arrays that follow the uniforms.
template <class Bound, class... Traits>
struct People {
  void start(const double* uniforms, const Traits*... traits) const;
  void start_in(const std::int64_t* states, const double* uniforms, const Traits*... traits) const;
  /// Only a RateSampler reads the `clock`.
  void step(const std::int64_t* histories, const double* uniforms, const Traits*... traits,
            std::int64_t clock) const;
  void state(const std::int64_t* histories) const;

  const Bound& sampler;
  std::size_t count;
  std::int64_t* results;
};

}  // namespace csmarkov::bindings

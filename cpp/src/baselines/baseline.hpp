// Models of the shares alone, against which a Markov model is judged.
#pragma once

#include <memory>
#include <vector>

#include "resample/bootstrap.hpp"
#include "resample/validation.hpp"

namespace csmarkov::detail {

enum class BaselineKind {
  /// Shares proportional to exp(a_k + b_k t). The parameters are a, then b, with state 0 at zero.
  kLogistic,
  /// The shares of the latest time with data. The parameters are those shares at each wave's time.
  kLastWave,
};

/// One thread's workspace. It reads the waves of a problem, and ignores its model.
class Baseline {
 public:
  virtual ~Baseline() = default;

  /// Returns whether it converged.
  virtual bool fit(const Weights& weights, Monitor& monitor) = 0;
  /// Writes the fitted shares at the time of a wave.
  virtual void predict(int wave, double* shares) const = 0;
  const std::vector<double>& parameters() const { return parameters_; }

 protected:
  std::vector<double> parameters_;
};

std::unique_ptr<Baseline> make_logistic(const Study& study);
std::unique_ptr<Baseline> make_last_wave(const Study& study);

/// One row: the parameters for the observed data, and an Outcome.
Rows fit_baseline(const Problem& problem, BaselineKind kind, Monitor& monitor);
/// These give the same rows as their counterparts for the Markov model.
Rows bootstrap_baseline(const Problem& problem, BaselineKind kind, const Resampling& resampling,
                        const Chunk& chunk, Monitor& monitor);
Rows validate_baseline(const Problem& problem, BaselineKind kind, const Validation& validation,
                       const Chunk& chunk, Monitor& monitor);

}  // namespace csmarkov::detail

// Models of the shares alone, against which a Markov model is judged.
#pragma once

#include <memory>
#include <vector>

#include "chain/table.hpp"
#include "likelihood/objective.hpp"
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
  /// Writes the shares at a time, under any parameters.
  virtual void shares_at(const double* parameters, int time, double* shares) const = 0;
  /// A fitted share below this is a zero that the iterations stopped short of.
  virtual double least_share() const { return 0; }
  /// Whether it maximises a likelihood; its free parameters; and whether the waves determine them.
  virtual bool has_likelihood() const = 0;
  virtual int dof() const = 0;
  virtual bool is_determined() const { return true; }
  const std::vector<double>& parameters() const { return parameters_; }

 protected:
  std::vector<double> parameters_;
};

std::unique_ptr<Baseline> make_logistic(const Study& study);
std::unique_ptr<Baseline> make_last_wave(const Study& study);

struct BaselineEstimate {
  Parameters parameters;
  /// NaN without a likelihood.
  Score score;
  int dof = 0;
  double residual_dof = 0;
  bool converged = false, determined = false;
};

BaselineEstimate assess_baseline(const Problem& problem, BaselineKind kind, Monitor& monitor);

/// Draws x rows x states, for a table of states whose chains are all alike. The waves of `fitted`
/// give the times that were fitted, and need no counts. Each draw has `size` parameters.
std::vector<double> read_baseline(const Study& fitted, BaselineKind kind, const double* parameters,
                                  std::size_t draws, std::size_t size, const Table& table);

/// Of the waves of `scored`.
Score score_baseline(const Study& fitted, BaselineKind kind, const Parameters& parameters,
                     const Study& scored);

/// These give the same rows as their counterparts for the Markov model.
Rows bootstrap_baseline(const Problem& problem, BaselineKind kind, const Resampling& resampling,
                        const Chunk& chunk, Monitor& monitor);
Rows validate_baseline(const Problem& problem, BaselineKind kind, const Validation& validation,
                       const Chunk& chunk, Monitor& monitor);

}  // namespace csmarkov::detail

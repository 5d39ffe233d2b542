// Maximum-likelihood estimation: a study, a model and options give a result.
//
// With N states and memory m there are S = N^(m+1) histories, numbered in base N with the oldest
// state as the leading digit. A matrix is S x N, row-major, with rows that sum to one.
#pragma once

#include <cstdint>
#include <functional>
#include <stdexcept>
#include <vector>

#include "csmarkov/error.hpp"
#include "csmarkov/study.hpp"

namespace csmarkov {

/// Adds the sum of strength * (probability - target)^2 over every matrix to the objective.
/// Each array is N x N, by a history's latest state, or S x N.
struct Penalty {
  std::vector<double> strength = {};
  std::vector<double> target = {};
};

/// Multiplies the odds of a move by exp(covariates . coefficients).
struct Effect {
  /// As `from`: it bends the initial distributions, towards histories that end in `to`.
  static constexpr int kStart = -1;
  static constexpr int kFree = -1, kUnused = -2;

  int from = 0, to = 0;
  /// For each column of the covariates: kFree, kUnused, or the block that shrinks its coefficient.
  std::vector<int> roles = {};
};

/// A probability from outside the data. Without a standard error it is fixed.
struct KnownRate {
  int from = 0, to = 0;
  double probability = 0, standard_error = 0;
};

/// The chance that a true state is read as another. Each array is N x N, [true, seen], and at most
/// one may be filled. Without either, states are seen as they are.
struct Misclassification {
  /// The readings whose probabilities are estimated. They must include the diagonal.
  std::vector<bool> allowed = {};
  std::vector<double> given = {};
};

struct Model {
  /// How many states before the latest affect the next.
  int memory = 0;
  /// N x N, [from, to]; empty allows every move.
  std::vector<bool> allowed = {};
  std::vector<Penalty> penalties = {};
  /// Strength of the penalty on squared differences between matrices i and i + 1.
  double smoothing = 0;
  /// The model has at least so many matrices and initial distributions, and any that a chain names.
  int matrices = 1, initials = 1;
  std::vector<Effect> effects = {};
  /// By block: adds strength / 2 * the sum of its squared coefficients. 0 estimates the strength,
  /// and -x takes x times the dispersion of the waves, or x beside a panel.
  std::vector<double> strengths = {};
  std::vector<KnownRate> known = {};
  /// Whether the counts are of real samples. If not, strengths follow the waves' scatter alone.
  bool sized = true;
  /// Whether a bootstrap draws the relative risks of death. The parameters then end with a standard
  /// normal deviate for each state, which is zero in a fit.
  bool uncertain_risks = false;
  Misclassification misclassification = {};
};

/// How hard to search when no number of starts is given.
enum class Effort {
  kQuick,     ///< A small adaptive search, for the folds of a sweep.
  kAuto,      ///< Stops once independent starts agree.
  kThorough,  ///< Also finds optima that one start in a thousand reaches.
};

enum class Solver {
  kAuto,   ///< Newton's method, EM and L-BFGS bring NLopt close.
  kSlsqp,  ///< NLopt's SLSQP alone.
};

/// Called on the caller's thread, about twenty times a second, with the work done and its total
/// (0 if not known). Return false to stop the run, which then throws Interrupted.
using ProgressCallback = std::function<bool(std::int64_t done, std::int64_t total)>;

class Interrupted : public std::runtime_error {
 public:
  Interrupted() : std::runtime_error("the run was interrupted") {}
};

struct FitOptions {
  /// The number of starts; 0 lets `effort` decide.
  int starts = 0;
  Effort effort = Effort::kAuto;
  Solver solver = Solver::kAuto;
  std::uint64_t seed = 0;
  /// 0 takes OpenMP's default. The result does not depend on it.
  int threads = 0;
  ProgressCallback progress = {};
};

struct FitResult {
  /// One matrix after another. With effects they are those of covariates of zero, and beside fixed
  /// rates they share out what those leave.
  std::vector<double> transition;
  /// One distribution over histories after another.
  std::vector<double> initial;
  /// Weighted divergence of the waves, minus the panels' log-likelihood, plus penalties.
  double objective = 0;
  /// Without penalties.
  double log_likelihood = 0;
  /// The largest violation of the first-order conditions, per observation.
  double optimality = 0;
  bool converged = false;
  int starts = 0;
  /// How many starts found the best value independently of one another.
  int starts_at_best = 0;
  /// One for each column of each effect, and one for each block.
  std::vector<double> coefficients = {}, strengths = {};
  /// N x N, [true, seen], if it was estimated.
  std::vector<double> misclassification = {};
};

/// Throws InputError on bad input. Failure to converge is reported in the result.
FitResult fit(Study study, Model model = {}, const FitOptions& options = {});

}  // namespace csmarkov

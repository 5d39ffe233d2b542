// A study and a model, checked and compiled. Immutable, and shared by all threads.
#pragma once

#include <limits>
#include <vector>

#include "csmarkov/estimator.hpp"
#include "likelihood/circuit.hpp"
#include "likelihood/layout.hpp"

namespace csmarkov::detail {

/// What a bootstrap replicate or a fold changes.
struct Weights {
  /// Waves x labels. A wave of zeros is left out.
  std::vector<double> counts;
  /// By panel and person.
  std::vector<std::vector<double>> people;
  /// Waves and observations after this time are left out.
  int last_time = std::numeric_limits<int>::max();
  /// Moves the centre of what is known beforehand: by coefficient, and then by known rate. Empty
  /// means by nothing.
  std::vector<double> shifts = {};
  /// Those that the replicate's parameters take, for uncertain risks of death.
  std::vector<double> deviates = {};
};

/// The model at one memory.
struct Level {
  Level(const Study& study, const Model& model, int memory)
      : layout(study, model, memory), circuit(study, layout) {}

  Layout layout;
  Circuit circuit;
};

/// Throws InputError, or returns the span of a Problem.
int check_study(const Study& study, const Model& model);

class Problem {
 public:
  /// Throws InputError.
  Problem(Study study, Model model);

  const Study& study() const { return study_; }
  const Model& model() const { return model_; }
  /// Every memory up to the model's is compiled, because shorter ones seed the search.
  const Level& level(int memory) const { return levels_[model_.memory - memory]; }
  const Layout& layout() const { return levels_.front().layout; }
  /// The data as observed.
  const Weights& weights() const { return weights_; }
  /// The number of steps that the longest chain is followed for, at least 1.
  int span() const { return span_; }

  /// A model with the same parameters and no mask or penalty, to score other data with.
  Model bare_model() const;

  /// Throws InputError unless these are the model's parameters.
  void check(const Parameters& parameters) const;

 private:
  Study study_;
  Model model_;
  int span_;
  std::vector<Level> levels_;
  Weights weights_;
};

}  // namespace csmarkov::detail

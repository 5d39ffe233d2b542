// What is seen of a state: a label, which names one state or a set, and may be read with error.
//
// True state i is read as j with probability E(i, j), independently each time. So a label has the
// likelihood L(i) = the sum of E(i, j) over its states j; and if it is exact, 1 for those states.
#pragma once

#include <vector>

#include "likelihood/layout.hpp"

namespace csmarkov::detail {

/// The states that a label stands for.
inline std::vector<int> members_of(const Study& study, int label) {
  return label < study.states ? std::vector<int>{label} : study.sets[label - study.states];
}

/// The likelihoods of a study's labels. One thread's workspace; it borrows its arguments.
class Readings {
 public:
  /// Unless it `is_needed`, which it is under noise, the table is left empty.
  Readings(const Study& study, const Layout& layout, bool is_needed = true);

  /// Where a label's likelihoods begin in the table.
  static int place(const Study& study, int label, bool exact) {
    return (exact * study.labels() + label) * study.states;
  }

  bool is_noisy() const { return layout_.noisy; }
  /// Brings the table up to date, if the errors are among the parameters.
  void evaluate(const Parameters& parameters);
  const double* table() const { return table_.data(); }
  /// Laid out as the table, for the derivatives by it.
  double* slopes() { return slopes_.data(); }
  void clear_slopes();
  /// Adds the slopes to a gradient by parameter.
  void pull_back(std::vector<double>& gradient) const;

 private:
  void fill(const double* errors);

  const Study& study_;
  const Layout& layout_;
  std::vector<double> table_, slopes_;
};

/// Renaming the hidden states leaves a likelihood as it is. This penalty ties each to its label: it
/// is zero while every state is read most often as itself, by a small margin, and steep beyond.
class LabelTie {
 public:
  /// `total` is the weight of the data.
  LabelTie(const Layout& layout, double total) : layout_(layout), strength_(kSteepness * total) {}

  /// Calls visit(error, truth, excess) for each error that comes too near its row's true reading.
  template <class Visit>
  void for_each_excess(const Parameters& parameters, Visit visit) const {
    const int states = layout_.states;
    for (int row = layout_.first_error, i = 0; row < layout_.probabilities; row += states, ++i) {
      for (int error = row; error < row + states; ++error) {
        const double excess = parameters[error] - parameters[row + i] + kMargin;
        if (excess > 0 && error != row + i) visit(error, row + i, excess);
      }
    }
  }

  /// The sum of strength / 2 * excess^2.
  double value(const Parameters& parameters) const;
  void add_gradient(const Parameters& parameters, std::vector<double>& gradient) const;
  double strength() const { return strength_; }

 private:
  /// The data's slope is at most about their weight, so the excess stays within the margin. That is
  /// below 1 / kMaxStates, so that the margin can always be met.
  static constexpr double kMargin = 0.004, kSteepness = 250;

  const Layout& layout_;
  double strength_;
};

}  // namespace csmarkov::detail

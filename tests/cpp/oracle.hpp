// The likelihood from its definition, as sums over every path. It calls nothing in the library.
// Sums are long doubles, whose range makes rescaling needless.
#pragma once

#include <vector>

#include "likelihood/objective.hpp"

class Oracle {
 public:
  /// The study must outlast it. The parameters need not sum to one.
  Oracle(const csmarkov::Study& study, csmarkov::Model model, std::vector<double> parameters);

  /// The probability of each label in a wave. An anonymised cohort moves on from `counts`.
  std::vector<double> shares(int wave, const std::vector<double>& counts) const;
  /// Of a person's observations up to `last_time`.
  double log_probability(const csmarkov::Panel& panel, int person, int last_time) const;
  double penalty() const;
  /// An impossible person is counted once and left out whole, whereas the library goes by pieces.
  /// The divergence is right only for waves that count no set.
  csmarkov::detail::Score score(const csmarkov::detail::Weights& weights) const;

  /// The probabilities of the state after `time`, and those of the histories at a chain's start.
  const double* row(const csmarkov::Chain& chain, int time, int history) const;
  const double* initial(const csmarkov::Chain& chain) const;

 private:
  struct Sighting {
    int label;
    bool exact;
  };
  /// By time, what was seen. Paths end where it does.
  using Seen = std::vector<std::vector<Sighting>>;

  double likelihood(Sighting sighting, int state) const;
  long double sum_paths(const csmarkov::Chain& chain, const Seen& seen) const;
  long double sum_paths_from(const csmarkov::Chain& chain, const Seen& seen, int time,
                             int history) const;

  const csmarkov::Study& study_;
  csmarkov::Model model_;
  std::vector<double> parameters_;
  int states_, histories_, matrices_ = 1, initials_ = 1;
};

#include "likelihood/readings.hpp"

#include <algorithm>

namespace csmarkov::detail {

Readings::Readings(const Study& study, const Layout& layout, bool is_needed)
    : study_(study), layout_(layout) {
  if (!is_needed) return;
  table_.resize(std::size_t{2} * study.labels() * study.states);
  slopes_.resize(table_.size());
  for (int label = 0; label < study.labels(); ++label) {
    for (const int state : members_of(study, label)) table_[place(study, label, true) + state] = 1;
  }
  if (!layout.given_errors.empty()) fill(layout.given_errors.data());
}

void Readings::fill(const double* errors) {
  const int states = study_.states;
  for (int truth = 0; truth < states; ++truth, errors += states) {
    std::size_t place = truth;
    for (int seen = 0; seen < states; ++seen, place += states) table_[place] = errors[seen];
    for (const std::vector<int>& set : study_.sets) {
      table_[place] = 0;
      for (const int seen : set) table_[place] += errors[seen];
      place += states;
    }
  }
}

void Readings::evaluate(const Parameters& parameters) {
  if (layout_.estimates_errors()) fill(&parameters[layout_.first_error]);
}

void Readings::clear_slopes() { std::fill(slopes_.begin(), slopes_.end(), 0); }

void Readings::pull_back(std::vector<double>& gradient) const {
  const int states = study_.states;
  for (int truth = 0; layout_.estimates_errors() && truth < states; ++truth) {
    double* by_error = &gradient[layout_.first_error + truth * states];
    std::size_t place = truth;
    for (int seen = 0; seen < states; ++seen, place += states) by_error[seen] += slopes_[place];
    for (const std::vector<int>& set : study_.sets) {
      for (const int seen : set) by_error[seen] += slopes_[place];
      place += states;
    }
  }
}

double LabelTie::value(const Parameters& parameters) const {
  double total = 0;
  for_each_excess(parameters, [&](int, int, double excess) { total += excess * excess; });
  return strength_ / 2 * total;
}

void LabelTie::add_gradient(const Parameters& parameters, std::vector<double>& gradient) const {
  for_each_excess(parameters, [&](int error, int truth, double excess) {
    gradient[error] += strength_ * excess;
    gradient[truth] -= strength_ * excess;
  });
}

}  // namespace csmarkov::detail

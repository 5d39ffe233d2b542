#include "likelihood/objective.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "likelihood/prior.hpp"
#include "likelihood/survival.hpp"
#include "support/zeros.hpp"

namespace csmarkov::detail {
namespace {

/// With so many people a parameter, the outer products of scores overstate a variance by about 5%.
constexpr double kPeoplePerParameter = 20;

}  // namespace

Objective::Objective(const Problem& problem, int memory)
    : Objective(problem, memory, problem.weights()) {}

Objective::Objective(const Problem& problem, int memory, const Weights& weights)
    : problem_(problem),
      layout_(problem.level(memory).layout),
      circuit_(problem.level(memory).circuit),
      kernels_(kernels()),
      expansion_(layout_, problem.study().cells, circuit_.bends),
      counted_(layout_, problem.study().cells),
      readings_(problem.study(), layout_, layout_.noisy || !problem.study().sets.empty()),
      risks_(problem.study().cells.deaths.risks),
      deviates_(layout_.size - layout_.first_deviate),
      strongest_penalty_(layout_.smoothing),
      values_(circuit_.slots),
      adjoints_(circuit_.slots),
      scales_(circuit_.nodes.size(), 1) {
  for (const double strength : layout_.penalty_strength) {
    strongest_penalty_ = std::max(strongest_penalty_, strength);
  }
  set_weights(weights);
}

void Objective::set_weights(const Weights& weights) {
  const int labels = problem_.study().labels();
  counts_ = weights.counts;
  shifts_ = weights.shifts;
  term_weights_.assign(circuit_.terms, 0);
  for (int wave = 0; wave < circuit_.waves; ++wave) {
    if (problem_.study().waves[wave].time > weights.last_time) continue;
    const auto counts = counts_.begin() + wave * labels;
    term_weights_[wave] = std::accumulate(counts, counts + labels, 0.0);
  }
  sum_piece_weights(weights);
  select_terms();
}

void Objective::sum_piece_weights(const Weights& weights) {
  for (std::size_t index = 0; index < weights.people.size(); ++index) {
    const Panel& panel = problem_.study().panels[index];
    const std::vector<int>& terms = circuit_.observation_terms[index];
    for (std::size_t person = 0; person < weights.people[index].size(); ++person) {
      const double weight = weights.people[index][person];
      auto first = panel.offsets[person], last = panel.offsets[person + 1] - 1;
      while (last >= first && panel.times[last] > weights.last_time) --last;
      if (weight == 0 || last < first) continue;
      for (auto i = first; i < last; ++i) {
        if (terms[i] >= 0) term_weights_[terms[i]] += weight;
      }
      term_weights_[terms[last] >= 0 ? terms[last] : ~terms[last]] += weight;
    }
  }
}

void Objective::keep_heaviest_pieces(int count) {
  if (count >= pieces_) return;
  std::vector<int> order(circuit_.terms - circuit_.first_piece);
  std::iota(order.begin(), order.end(), circuit_.first_piece);
  std::stable_sort(order.begin(), order.end(),
                   [&](int a, int b) { return term_weights_[a] > term_weights_[b]; });
  for (std::size_t rank = count; rank < order.size(); ++rank) term_weights_[order[rank]] = 0;
  select_terms();
}

// Terms are taken in the circuit's order, which keeps those with common parameters together.
void Objective::select_terms() {
  const int states = layout_.states, labels = problem_.study().labels();
  first_output_.assign(circuit_.terms, -1);
  output_weights_.clear();
  inverse_references_.clear();
  waves_.clear();
  direct_.clear();
  const auto select = [&](int term) {
    if (term_weights_[term] == 0 || first_output_[term] >= 0) return false;
    first_output_[term] = static_cast<int>(output_weights_.size());
    return true;
  };
  for (const Tap& tap : circuit_.taps) {
    if (tap.term >= circuit_.waves || !select(tap.term)) continue;
    waves_.push_back(tap.term);
    for (int state = 0; state < states; ++state) {
      const double count = counts_[tap.term * labels + state];
      output_weights_.push_back(count);
      inverse_references_.push_back(count > 0 ? std::min(term_weights_[tap.term] / count, 1e300)
                                              : 1);
    }
  }
  pieces_ = 0;
  double people = 0;
  for (const Tap& tap : circuit_.taps) {
    if (tap.term < circuit_.waves || !select(tap.term)) continue;
    output_weights_.push_back(term_weights_[tap.term]);
    people += term_weights_[tap.term];
    ++pieces_;
  }
  has_few_pieces_ =
      layout_.noisy && pieces_ > 0 && people < kPeoplePerParameter * layout_.free_count;
  for (int term = circuit_.waves; term < circuit_.first_piece; ++term) {
    if (!select(term)) continue;
    output_weights_.push_back(term_weights_[term]);
    direct_.push_back(term - circuit_.waves);
  }
  select_sets();
  total_ = std::accumulate(output_weights_.begin(), output_weights_.end(), 0.0) +
           counted_.select(circuit_.counted, term_weights_);
  const int count = padded(static_cast<int>(output_weights_.size()));
  output_weights_.resize(count, 0);
  inverse_references_.resize(count, 1);
  outputs_.resize(count);
  seeds_.resize(count);
  select_nodes();
}

void Objective::select_sets() {
  const Study& study = problem_.study();
  merged_.clear();
  for (int place = 0; !study.sets.empty() && place < static_cast<int>(waves_.size()); ++place) {
    const double* counts = &counts_[waves_[place] * study.labels()];
    if (!MergedWave::is_merged(study, counts)) continue;
    for (const MergedWave::Cell& cell :
         merged_.emplace_back(place, MergedWave(study, counts)).second.cells()) {
      std::size_t output = place * study.states + cell.label;
      if (cell.label >= study.states) {
        output = output_weights_.size();
        output_weights_.push_back(cell.count);
        inverse_references_.resize(output + 1, 1);
      }
      if (cell.count > 0) inverse_references_[output] = std::min(1 / cell.reference, 1e300);
    }
  }
}

template <class Visit>
void Objective::for_each_set(Visit visit) const {
  std::size_t output = first_direct_output() + direct_.size();
  for (const auto& [place, wave] : merged_) {
    for (const MergedWave::Cell& cell : wave.cells()) {
      if (cell.label >= layout_.states) visit(output++, place * layout_.states, cell);
    }
  }
}

double Objective::wave_shares() const {
  double shares = 1.0 * (waves_.size() - merged_.size()) * (layout_.states - 1);
  for (const auto& [place, wave] : merged_) shares += wave.rank();
  return shares;
}

void Objective::select_nodes() {
  const int states = layout_.states;
  weight_below_.assign(circuit_.nodes.size(), 0);
  live_.clear();
  rescaled_.clear();
  operations_ = 0;
  for (int index = static_cast<int>(circuit_.nodes.size()) - 1; index >= 0; --index) {
    const Node& node = circuit_.nodes[index];
    for (int tap = node.first_tap; tap < node.last_tap; ++tap) {
      weight_below_[index] += term_weights_[circuit_.taps[tap].term];
    }
    if (weight_below_[index] == 0) continue;
    live_.push_back(index);
    if (node.rescale) rescaled_.push_back(index);
    if (node.parent >= 0) weight_below_[node.parent] += weight_below_[index];
    if (node.kind == NodeKind::kSurvival && node.lender != index)
      weight_below_[node.lender] += weight_below_[index];
    operations_ += node.size * (node.oldest_unknown ? states : 1);
    if (node.kind == NodeKind::kKnown) values_[node.slot] = 1;
    if (node.kind == NodeKind::kShares) {
      const auto counts = counts_.begin() + node.parameter * problem_.study().labels();
      const double size = std::accumulate(counts, counts + states, 0.0);
      for (int k = 0; k < states; ++k) values_[node.slot + k] = size > 0 ? counts[k] / size : 0;
    }
  }
  std::reverse(live_.begin(), live_.end());
  tape_ = {states,
           layout_.histories,
           circuit_.waves,
           circuit_.nodes.data(),
           circuit_.taps.data(),
           circuit_.histories.data(),
           live_.data(),
           static_cast<int>(live_.size()),
           first_output_.data(),
           values_.data(),
           adjoints_.data(),
           scales_.data(),
           problem_.study().cells.deaths.hazards.data(),
           risks_.data(),
           readings_.table(),
           readings_.slopes(),
           layout_.estimates_errors() ? layout_.first_error : -1};
}

void Objective::draw_risks(const Parameters& parameters) {
  const auto first = parameters.begin() + layout_.first_deviate;
  if (std::equal(deviates_.begin(), deviates_.end(), first)) return;
  deviates_.assign(first, parameters.end());
  risks_ = drawn_risks(problem_.study().cells.deaths, layout_.states, deviates_.data());
  tape_.risks = risks_.data();
}

double Objective::value(const Parameters& parameters) {
  draw_risks(parameters);
  readings_.evaluate(parameters);
  std::fill(outputs_.begin(), outputs_.end(), 0.0);
  const double* probabilities =
      layout_.bent ? expansion_.expand(parameters).data() : parameters.data();
  kernels_.circuit(layout_.states).forward(tape_, probabilities, outputs_.data());
  double* direct = outputs_.data() + first_direct_output();
  for (const int parameter : direct_) *direct++ = parameters[parameter];
  for_each_set([&](std::size_t output, int wave, const MergedWave::Cell& cell) {
    outputs_[output] = cell.probability(&outputs_[wave]);
  });
  double result = -kernels_.weighted_logs(static_cast<int>(outputs_.size()), output_weights_.data(),
                                          outputs_.data(), inverse_references_.data());
  for (const int node : rescaled_) result += weight_below_[node] * std::log(scales_[node]);
  if (layout_.bent)
    result += counted_.loss(parameters) + block_penalty(layout_, parameters, shifts_);
  if (layout_.estimates_errors()) result += label_tie().value(parameters);
  if (!shifts_.empty()) result += shifted_evidence(layout_, parameters, shifts_);
  return layout_.penalised() ? result + layout_.penalty(parameters) : result;
}

void Objective::gradient(const Parameters& parameters, std::vector<double>& result) {
  assign_zeros(result, layout_.size);
  std::fill(adjoints_.begin(), adjoints_.end(), 0.0);
  for (std::size_t i = 0; i < seeds_.size(); ++i) {
    seeds_[i] = -output_weights_[i] / (outputs_[i] + kLeastDivisor);
  }
  for_each_set([&](std::size_t output, int wave, const MergedWave::Cell& cell) {
    for (const int state : cell.members) seeds_[wave + state] += seeds_[output];
  });
  readings_.clear_slopes();
  const auto backward = kernels_.circuit(layout_.states).backward;
  if (layout_.bent) {
    expanded_gradient_.assign(expansion_.values().size(), 0);
    backward(tape_, expansion_.values().data(), seeds_.data(), expanded_gradient_.data());
    expansion_.pull_back(parameters, expanded_gradient_, result);
    counted_.add_gradient(result);
    reach_.assign(layout_.probabilities, 1);
    expansion_.extend_reach(reach_);
    counted_.extend_reach(reach_);
  } else {
    backward(tape_, parameters.data(), seeds_.data(), result.data());
  }
  if (layout_.estimates_errors()) {
    readings_.pull_back(result);
    label_tie().add_gradient(parameters, result);
  }
  add_prior_gradient(layout_, parameters, shifts_, result);
  const double* direct = seeds_.data() + first_direct_output();
  for (const int parameter : direct_) result[parameter] += *direct++;
  if (layout_.penalised()) layout_.add_penalty_gradient(parameters, result);
}

// A use of a probability adds one to its product with the log-likelihood's derivative by it.
void Objective::count_uses(const Parameters& parameters, std::vector<double>& result) const {
  if (layout_.bent) {
    result.assign(layout_.size, 0);
    expansion_.add_uses(parameters, expanded_gradient_, result);
    readings_.pull_back(result);
    for (int i = layout_.first_error; i < layout_.probabilities; ++i) result[i] *= -parameters[i];
    // More people in a frail state raise the others' survival, which can make a count negative.
    for (double& count : result) count = std::max(count, 0.0);
    return counted_.add_uses(result);
  }
  for (double& count : result) count = -count;
  layout_.add_penalty_gradient(parameters, result);
  label_tie().add_gradient(parameters, result);
  add_prior_gradient(layout_, parameters, shifts_, result);
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i] = std::max(result[i], 0.0) * parameters[i];
}

Score Objective::score(const Parameters& parameters) {
  value(parameters);
  Score score;
  const std::size_t cells = waves_.size() * layout_.states;
  const std::size_t first_set = first_direct_output() + direct_.size();
  for (std::size_t i = 0; i < outputs_.size(); ++i) {
    const double weight = output_weights_[i];
    if (weight == 0) continue;
    const bool of_wave = i < cells || i >= first_set;
    if (!(outputs_[i] > 0)) {
      score.impossible += weight;
      if (!of_wave) score.impossible_pieces += weight;
    } else if (of_wave) {
      score.divergence -= weight * std::log(outputs_[i] * inverse_references_[i]);
      score.log_likelihood += weight * std::log(outputs_[i]);
    } else {
      score.panel_loss -= weight * std::log(outputs_[i]);
    }
  }
  if (!rescaled_.empty()) score.panel_loss += scale_of_possible_pieces();
  score.panel_loss += counted_.possible_loss();
  score.impossible += counted_.impossible();
  score.impossible_pieces += counted_.impossible();
  score.log_likelihood -= score.panel_loss;
  score.shrinkage = block_penalty(layout_, parameters, {}) + label_tie().value(parameters);
  score.penalty = layout_.penalty(parameters);
  return score;
}

// Undoes the rescaling on the path of each piece whose probability is not zero.
double Objective::scale_of_possible_pieces() const {
  std::vector<double> log_scale(circuit_.nodes.size());
  double total = 0;
  for (const int index : live_) {
    const Node& node = circuit_.nodes[index];
    if (node.parent >= 0) log_scale[index] = log_scale[node.parent] + std::log(scales_[index]);
    for (int tap = node.first_tap; tap < node.last_tap; ++tap) {
      const int output = first_output_[circuit_.taps[tap].term];
      if (output >= 0 && outputs_[output] > 0) total += output_weights_[output] * log_scale[index];
    }
  }
  return total;
}

// At an optimum no entry's slope is below its simplex's mean, and none that is above has mass.
double Objective::optimality(const Parameters& parameters,
                             const std::vector<double>& gradient) const {
  double worst = 0;
  for (const auto [begin, end] : layout_.simplices) {
    double mean = 0;
    for (int i = begin; i < end; ++i) mean += parameters[i] * gradient[i];
    for (int i = begin; i < end; ++i) {
      if (!layout_.allowed[i]) continue;
      const double excess = (gradient[i] - mean) / scale() / reach(i);
      if (std::isnan(excess)) return INFINITY;
      worst = std::max({worst, -excess, std::min(excess, parameters[i] * reach(i))});
    }
  }
  for (int i = layout_.probabilities; i < layout_.first_strength; ++i) {
    if (std::isnan(gradient[i])) return INFINITY;
    if (layout_.allowed[i]) worst = std::max(worst, std::abs(gradient[i]) / scale());
  }
  return worst;
}

}  // namespace csmarkov::detail

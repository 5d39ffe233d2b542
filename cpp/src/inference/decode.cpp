#include "inference/decode.hpp"

#include <algorithm>
#include <numeric>

#include "chain/checks.hpp"
#include "chain/course.hpp"
#include "chain/expanded.hpp"
#include "likelihood/checks.hpp"
#include "likelihood/readings.hpp"
#include "likelihood/survival.hpp"

namespace csmarkov::detail {
namespace {

constexpr const char* kAdvice = "decode fewer people, or lengthen the step";

/// Returns whether they had a sum to divide by.
bool normalise(double* values, std::size_t count) {
  const double total = std::accumulate(values, values + count, 0.0);
  for (std::size_t i = 0; total > 0 && i < count; ++i) values[i] /= total;
  return total > 0;
}

/// The people of one chain. Steps count from its start.
class Smoother {
 public:
  Smoother(const Study& study, const Readings& readings, const Course& course, int start,
           Monitor& monitor)
      : study_(study),
        panel_(study.panels[0]),
        readings_(readings),
        course_(course),
        start_(start),
        monitor_(monitor),
        trunk_(course.initial, course.initial + course.histories),
        moving_(course.histories),
        later_(course.histories) {}

  /// Returns the first impossible observation, or -1.
  std::int64_t run(std::int64_t first, std::int64_t end, double* result) {
    const int entry = panel_.times[first] - start_, exit = panel_.times[end - 1] - start_;
    const std::size_t histories = course_.histories, states = course_.states;
    extend_trunk(exit);
    filtered_.resize((exit - entry + 1) * histories);
    double* now = filtered_.data();
    std::copy_n(&trunk_[entry * histories], histories, now);
    auto next = first;
    for (int step = entry;; ++step, now += histories) {
      if (step % 64 == 63) monitor_.check();
      if (panel_.times[next] - start_ == step) read(next++, now);
      if (!normalise(now, histories)) return std::min(next, end) - 1;
      if (step == exit) break;
      std::copy_n(now, histories, moving_.begin());
      survive(step, moving_.data());
      course_.step_forward(step, moving_.data(), now + histories);
    }
    std::fill(later_.begin(), later_.end(), 1);
    for (int step = exit;; --step, now -= histories) {
      if (step % 64 == 63) monitor_.check();
      double* row = result + (step - entry) * states;
      for (std::size_t i = 0; i < histories; ++i) row[i % states] += now[i] * later_[i];
      if (!normalise(row, states)) return next - 1;
      if (step == entry) return -1;
      if (panel_.times[next - 1] - start_ == step) read(--next, later_.data());
      // What the past rules out must not set the scale, or the rest could underflow.
      for (std::size_t i = 0; i < histories; ++i) later_[i] *= now[i] > 0;
      course_.step_back(step - 1, 1, later_.data(), moving_.data());
      survive(step - 1, moving_.data());
      later_.swap(moving_);
      normalise(later_.data(), histories);
    }
  }

 private:
  void read(std::int64_t observation, double* values) const {
    const bool exact =
        !readings_.is_noisy() || (!panel_.exact.empty() && panel_.exact[observation]);
    const double* likelihoods =
        readings_.table() + Readings::place(study_, panel_.states[observation], exact);
    for (std::size_t i = 0; i < course_.histories; ++i)
      values[i] *= likelihoods[i % course_.states];
  }

  void survive(int step, double* values) const {
    const std::size_t record = std::size_t{1} * step * Survival::record_size(study_.states);
    for (std::size_t i = 0; !records_.empty() && i < course_.histories; ++i)
      values[i] *= records_[record + i % course_.states];
  }

  // The chain's own distribution, which also sets each state's chance of surviving.
  void extend_trunk(int last) {
    const std::size_t histories = course_.histories, each = Survival::record_size(study_.states);
    const Deaths& deaths = study_.cells.deaths;
    result_size(last + 1.0, static_cast<double>(histories), kAdvice);
    for (int step = static_cast<int>(trunk_.size() / histories) - 1; step < last; ++step) {
      if (step % 64 == 63) monitor_.check();
      trunk_.resize(trunk_.size() + histories);
      const double* shares = &trunk_[step * histories];
      if (!deaths.hazards.empty()) {
        const std::size_t cell = course_.matrix_number(step);
        records_.resize(records_.size() + each);
        Survival{study_.states, static_cast<int>(histories), &deaths.risks[cell * study_.states],
                 &records_[step * each]}
            .solve(deaths.hazards[cell], shares, moving_.data());
        shares = moving_.data();
      }
      course_.step_forward(step, shares, &trunk_[(step + 1) * histories]);
    }
  }

  const Study& study_;
  const Panel& panel_;
  const Readings& readings_;
  const Course course_;
  const int start_;
  Monitor& monitor_;
  std::vector<double> trunk_, records_, filtered_, moving_, later_;
};

}  // namespace

Decoded decode(const Study& study, const Model& model, const Parameters& parameters,
               Monitor& monitor) {
  if (study.panels.size() != 1) refuse("decoding takes one panel, not ", study.panels.size());
  check_study(study, model);
  const Problem bare({study.states}, model);
  const Layout& layout = bare.layout();
  const Parameters plain = expand_chains(bare, study.cells, study.chains, parameters);
  Readings readings(study, layout);
  readings.evaluate(parameters);

  const Panel& panel = study.panels[0];
  std::vector<std::vector<std::size_t>> people(study.chains.size());
  std::vector<std::size_t> rows = {0};
  for (std::size_t person = 0; person + 1 < panel.offsets.size(); ++person) {
    const auto first = panel.offsets[person], end = panel.offsets[person + 1];
    rows.push_back(rows.back() + (first < end ? panel.times[end - 1] - panel.times[first] + 1 : 0));
    if (first < end) people[panel.chains.empty() ? 0 : panel.chains[person]].push_back(person);
  }
  Decoded result;
  result.probabilities.resize(result_size(static_cast<double>(rows.back()), study.states, kAdvice));
  const double* starts = plain.data() + plain.size() - study.chains.size() * layout.histories;
  for (std::size_t place = 0; place < people.size(); ++place) {
    Chain chain = study.chains[place];
    chain.initial = static_cast<int>(place);
    const Course course({study.states, model.memory}, {plain.data(), starts}, chain);
    Smoother smoother(study, readings, course, chain.start, monitor);
    for (const std::size_t person : people[place]) {
      monitor.check();
      result.impossible = smoother.run(panel.offsets[person], panel.offsets[person + 1],
                                       &result.probabilities[rows[person] * study.states]);
      if (result.impossible >= 0) return result;
    }
  }
  return result;
}

}  // namespace csmarkov::detail

#include "resample/resampler.hpp"

#include <algorithm>
#include <numeric>

#include "chain/expanded.hpp"
#include "csmarkov/chain.hpp"
#include "likelihood/objective.hpp"
#include "resample/draws.hpp"

namespace csmarkov::detail {
namespace {

constexpr std::uint64_t kResamplingStream = 0x5245'5341;

double sample_size(double observed, double effect) {
  return std::max(std::round(observed / effect), 1.0);
}

}  // namespace

Resampler::Resampler(const Problem& problem, const Resampling& options, const Parameters& estimate)
    : problem_(problem),
      options_(options),
      fitted_shares_(problem.study().waves.size()),
      gap_matrices_(problem.study().waves.size()) {
  for (const double effect : {options.wave_effect, options.panel_effect}) {
    if (!(effect >= 0.01 && effect <= 1e30)) {
      throw InputError("a design effect is " + number_text(effect) + "; it must be at least 0.01");
    }
  }
  if (options.dirichlet) find_possible_cells();
  prepare_cohorts(estimate);
  find_spreads(estimate);
}

void Resampler::find_spreads(const Parameters& estimate) {
  const Layout& layout = problem_.layout();
  if (layout.blocks() == 0 && layout.evidence.empty()) return;
  problem_.check(estimate);
  const double effect =
      problem_.study().panels.empty() ? options_.wave_effect : options_.panel_effect;
  for (const int block : layout.roles) {
    spreads_.push_back(block < 0 ? 0 : std::sqrt(effect / estimate[layout.first_strength + block]));
  }
  for (const KnownRate& known : problem_.model().known) spreads_.push_back(known.standard_error);
}

void Resampler::find_possible_cells() {
  const Layout& layout = problem_.layout();
  const int states = layout.states, labels = problem_.study().labels();
  possible_.assign(problem_.weights().counts.size(), true);
  if (problem_.model().allowed.empty() && !layout.noisy && labels == states) return;
  Parameters interior(layout.size, 1);
  layout.normalise(interior);
  Objective objective(problem_, layout.memory);
  objective.value(interior);
  const double* output = objective.outputs().data();
  for (const int wave : objective.waves()) {
    for (int k = 0; k < labels; ++k) possible_[wave * labels + k] = k < states && *output++ > 0;
  }
  for (const auto& [place, wave] : objective.merged_waves()) {
    const auto row = possible_.begin() + objective.waves()[place] * labels;
    std::fill_n(row, labels, false);
    for (const MergedWave::Cell& cell : wave.cells())
      row[cell.label] = cell.probability(&objective.outputs()[place * states]) > 0;
  }
}

void Resampler::prepare_cohorts(const Parameters& estimate) {
  const std::vector<Wave>& waves = problem_.study().waves;
  const Layout& layout = problem_.layout();
  for (std::size_t index = 0; index < waves.size(); ++index) {
    const int previous = waves[index].previous;
    if (previous < 0) continue;
    problem_.check(estimate);
    if (problem_.study().chains.size() > 1 || layout.matrices > 1) {
      throw InputError("an anonymised cohort can be resampled only under a single matrix");
    }
    const Chain& chain = problem_.study().chains[0];
    const Parameters plain = expand_chains(problem_, problem_.study().cells, {chain}, estimate);
    const auto first_initial = plain.end() - layout.histories;
    const Process fitted{layout.states,
                         0,
                         {first_initial, plain.end()},
                         {plain.begin(), first_initial},
                         chain.schedule};
    Process later = fitted;
    if (const long steps = static_cast<long>(later.schedule.size()); steps > 0) {
      later.schedule.erase(
          later.schedule.begin(),
          later.schedule.begin() + std::min<long>(waves[previous].time - chain.start, steps - 1));
    }
    gap_matrices_[index] = n_step(later, waves[index].time - waves[previous].time);
    for (const int wave : {previous, static_cast<int>(index)}) {
      if (fitted_shares_[wave].empty()) {
        fitted_shares_[wave] = history_distribution(fitted, waves[wave].time - chain.start);
      }
    }
  }
}

// People drop out at random, or join from the fitted population, as the waves' sizes require.
void Resampler::move_cohort(int wave, const double* before, double size, Random& random,
                            double* drawn) const {
  const int states = problem_.study().states;
  const double present = std::accumulate(before, before + states, 0.0);
  for (int from = 0; from < states; ++from) {
    add_multinomial(draw_binomial(before[from], size / present, random), states,
                    &gap_matrices_[wave][from * states], random, drawn);
  }
  const bool all_left = *std::max_element(drawn, drawn + states) == 0;
  add_multinomial(all_left ? size : size - present, states, fitted_shares_[wave].data(), random,
                  drawn);
}

void Resampler::draw_waves(Random& random, std::vector<double>& counts) const {
  const std::vector<Wave>& waves = problem_.study().waves;
  const int labels = problem_.study().labels();
  const auto size_of = [labels](const double* row) {
    return std::accumulate(row, row + labels, 0.0);
  };
  counts.assign(waves.size() * labels, 0);
  std::vector<double> shares;
  for (std::size_t index = 0; index < waves.size(); ++index) {
    const Wave& wave = waves[index];
    const double size = sample_size(size_of(wave.counts.data()), options_.wave_effect);
    double* drawn = &counts[index * labels];
    if (wave.previous >= 0) {
      move_cohort(static_cast<int>(index), &counts[wave.previous * labels], size, random, drawn);
      continue;
    }
    const bool begins_cohort = !fitted_shares_[index].empty();
    shares = begins_cohort ? fitted_shares_[index] : wave.counts;
    shares.resize(labels);
    for (int k = 0; options_.dirichlet && !begins_cohort && k < labels; ++k) {
      if (possible_[index * labels + k]) {
        shares[k] = random.gamma(1 + shares[k] / options_.wave_effect);
      }
    }
    add_multinomial(size, labels, shares.data(), random, drawn);
  }
  for (std::size_t index = 0; index < waves.size(); ++index) {
    double* drawn = &counts[index * labels];
    const double scale = size_of(waves[index].counts.data()) / std::max(size_of(drawn), 1.0);
    for (int k = 0; k < labels; ++k) drawn[k] *= scale;
  }
}

void Resampler::draw_people(const std::vector<double>& observed, Random& random,
                            std::vector<double>& weights) const {
  const int people = static_cast<int>(observed.size());
  weights.assign(people, 0);
  if (people == 0) return;
  const double draws = sample_size(people, options_.panel_effect), scale = people / draws;
  for (double draw = 0; draw < draws; ++draw) {
    const int person = random.below(people);
    weights[person] += scale * observed[person];
  }
}

void Resampler::draw(int replicate, Weights& weights) const {
  Random random({options_.seed, kResamplingStream, static_cast<std::uint64_t>(replicate)});
  draw_waves(random, weights.counts);
  const auto& panels = problem_.weights().people;
  weights.people.resize(panels.size());
  for (std::size_t panel = 0; panel < panels.size(); ++panel) {
    draw_people(panels[panel], random, weights.people[panel]);
  }
  weights.shifts = spreads_;
  for (double& shift : weights.shifts) shift *= random.normal();
  weights.deviates.resize(problem_.layout().size - problem_.layout().first_deviate);
  for (double& deviate : weights.deviates) deviate = random.normal();
}

}  // namespace csmarkov::detail

// Uses every public name of the first release's headers. Its argument is the folder tests/saved.
// Expected values are worked out from the definitions, apart from the seeded simulation.
#include <cmath>
#include <csmarkov/chain.hpp>
#include <csmarkov/error.hpp>
#include <csmarkov/estimator.hpp>
#include <csmarkov/limits.hpp>
#include <csmarkov/process.hpp>
#include <csmarkov/sampler.hpp>
#include <csmarkov/saved_model.hpp>
#include <csmarkov/study.hpp>
#include <cstdint>
#include <cstdio>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

namespace {

namespace cm = csmarkov;
using Numbers = std::vector<double>;
using Codes = std::vector<int>;

constexpr double kFitted = 1e-4;
int failures = 0;

void check(bool holds, int line, const char* text) {
  if (holds) return;
  std::printf("line %d: %s\n", line, text);
  ++failures;
}
#define CHECK(...) check((__VA_ARGS__), __LINE__, #__VA_ARGS__)

bool near(const Numbers& found, const Numbers& expected, double tolerance = 1e-12) {
  bool same = found.size() == expected.size();
  for (std::size_t i = 0; same && i < found.size(); ++i) {
    same = found[i] == expected[i] || std::abs(found[i] - expected[i]) <= tolerance;
  }
  if (!same) {
    for (const double value : found) std::printf("%.12g ", value);
  }
  return same;
}

template <class Error = cm::InputError, class Action>
bool throws(Action action) {
  try {
    action();
  } catch (const Error& error) {
    return *error.what() != '\0';
  }
  return false;
}

bool go_on(std::int64_t, std::int64_t) { return true; }

const cm::Process kPlain{2, 0, {1, 0}, {0.8, 0.2, 0.1, 0.9}};
const cm::Process kAbsorbing{2, 0, {0.5, 0.5}, {0.75, 0.25, 0, 1}};
const cm::Process kRemembering{2, 1, {0.1, 0.2, 0.3, 0.4}, {0.9, 0.1, 0.6, 0.4, 0.5, 0.5, 0, 1}};

void limits_and_processes() {
  static_assert(std::is_base_of_v<std::invalid_argument, cm::InputError>);
  static_assert(std::is_base_of_v<std::runtime_error, cm::Interrupted>);
  // A limit may rise.
  static_assert(cm::kMaxStates >= 200 && cm::kMaxMemory >= 12 && cm::kMaxSteps >= 1'000'000);
  static_assert(cm::kMaxMatrixEntries >= 100'000 && cm::kMaxPaths >= 1'000'000);
  static_assert(cm::kMaxResultEntries >= 100'000'000);
  CHECK(std::string(cm::InputError("why").what()) == "why");
  CHECK(throws<cm::Interrupted>([] { throw cm::Interrupted(); }));
  CHECK(cm::count_histories(3, 2) == 27);
  CHECK(throws([] { cm::count_histories(cm::kMaxStates + 1, 0); }));

  const cm::Process empty;
  CHECK(empty.states == 0 && empty.memory == 0);
  CHECK(empty.initial.empty() && empty.transition.empty());
  CHECK(kRemembering.states == 2 && kRemembering.memory == 1);
  CHECK(kPlain.initial == Numbers{1, 0} && kPlain.transition[1] == 0.2);
  CHECK(cm::validate(kRemembering) == 4);
  CHECK(cm::validate({2, 0, {1, 0}, {1, 0, 0, 1, 0, 1, 1, 0}}, 2) == 2);
  CHECK(throws([] { cm::validate({2, 0, {1, 0}, {0.8, 0.1, 0.2, 0.9}}); }));
}

// Each function is called without options, and with them.
template <class... Options>
void chains(const Options&... options) {
  const std::vector<cm::Process> batch{kPlain, kAbsorbing};
  CHECK(near(cm::forecast(kPlain, 2, options...), {1, 0, 0.8, 0.2, 0.66, 0.34}));
  CHECK(near(cm::forecast(kRemembering, 1, options...), {0.4, 0.6, 0.36, 0.64}));
  CHECK(near(cm::forecast(batch, 1, options...), {1, 0, 0.8, 0.2, 0.5, 0.5, 0.375, 0.625}));
  CHECK(near(cm::joint(kPlain, 2, 1, options...), {0.8, 0.2, 0, 0, 0.64, 0.16, 0.02, 0.18}));
  CHECK(near(cm::joint(batch, 2, 0, options...), {0.8, 0.2, 0, 0, 0.375, 0.125, 0, 0.5}));
  CHECK(near(cm::steady_state(kPlain, options...), {1.0 / 3, 2.0 / 3}));
  CHECK(near(cm::steady_state(batch, options...), {1.0 / 3, 2.0 / 3, 0, 1}));
  const cm::Process two{2, 0, {1, 0}, {0.8, 0.2, 0.1, 0.9, 0, 1, 1, 0}};
  CHECK(near(cm::scheduled_forecast({two}, {0, 1}, 3, options...),
             {1, 0, 0.8, 0.2, 0.2, 0.8, 0.8, 0.2}));
  CHECK(near(cm::history_distribution(kRemembering, 1, options...), {0.24, 0.16, 0.12, 0.48}));
  CHECK(near(cm::n_step(kPlain, 2, options...), {0.66, 0.34, 0.17, 0.83}));
  CHECK(near(cm::expected_time(kPlain, 2, options...), {1.8, 0.2, 0.1, 1.9}));
  CHECK(near(cm::expected_total_time(kAbsorbing, options...), {4, HUGE_VAL, 0, HUGE_VAL}));
  CHECK(near(cm::mean_first_passage(kPlain, {1}, options...), {5, 0}));
  CHECK(near(cm::first_passage(kPlain, {1}, 2, options...), {0, 1, 0.2, 0, 0.16, 0}));
  CHECK(near(cm::expanded_matrix(kRemembering),
             {0.9, 0.1, 0, 0, 0, 0, 0.6, 0.4, 0.5, 0.5, 0, 0, 0, 0, 0, 1}));
  const Codes people = cm::simulate(kRemembering, 6, 4, 7, options...);
  CHECK(people == Codes{1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 1, 0, 1, 1, 1, 1});
  CHECK(throws([&] { cm::forecast(kPlain, -1, options...); }));
}

void samplers() {
  const cm::Sampler sampler(kRemembering);
  CHECK(sampler.states() == 2 && sampler.memory() == 1 && sampler.histories() == 4);
  CHECK(sampler.start(0.05) == 0 && sampler.start(0.35) == 2 && sampler.start(0.99) == 3);
  CHECK(sampler.start_in(1, 0.3) == 1 && sampler.start_in(1, 0.4) == 3);
  CHECK(sampler.step(1, 0.59) == 2 && sampler.step(1, 0.6) == 3 && sampler.step(3, 0) == 3);
  CHECK(sampler.state(2) == 0 && sampler.state(3) == 1);
  const Numbers uniforms{0.95, 0.1, 0.7}, ages{16, 64.5, 90};
  Codes people{0, 1, 2};
  sampler.step(people.size(), people.data(), uniforms.data(), people.data());
  CHECK(people == Codes{1, 2, 1});
  CHECK(throws([&] { sampler.step(4, 0.5); }) && throws([&] { sampler.start(1); }));
  CHECK(cm::Sampler({2, 0, {1, 0}, {0.9, 0.1, 0.3, 0.7}}).step(0, 0.95) == 1);

  const cm::AgeingSampler ageing({16, 65}, {kPlain, kAbsorbing});
  CHECK(ageing.states() == 2 && ageing.memory() == 0 && ageing.histories() == 2);
  CHECK(ageing.band(64.9) == 0 && ageing.band(65) == 1 && ageing.band(150) == 1);
  CHECK(ageing.start(0.7, 20) == 0 && ageing.start(0.7, 70) == 1);
  CHECK(ageing.start_in(1, 0.2, 70) == 1 && ageing.state(1) == 1);
  CHECK(ageing.step(0, 0.78, 20) == 0 && ageing.step(0, 0.78, 70) == 1);
  const std::vector<std::int16_t> before{0, 1, 0};
  std::vector<std::int16_t> after(3);
  ageing.step(before.size(), before.data(), uniforms.data(), ages.data(), after.data());
  CHECK(after == std::vector<std::int16_t>{1, 1, 0});
  CHECK(throws([&] { ageing.band(15); }));
}

void saved_models(const std::string& folder) {
  const cm::SavedModel mixture = cm::load_model(folder + "/version_1_mixture.json");
  CHECK(mixture.state_names == std::vector<std::string>{"low", "middle", "high"});
  CHECK(mixture.processes.size() == 1 && mixture.lower_bounds.empty());
  CHECK(mixture.processes[0].transition[0] == 0.8197496247097014);
  CHECK(mixture.processes[0].initial[0] == 0.22021955894812278);
  CHECK(mixture.sampler().histories() == 9 && throws([&] { mixture.ageing_sampler(); }));

  const cm::SavedModel joint = cm::load_model(folder + "/version_1_joint.json");
  CHECK(joint.lower_bounds == Numbers{20, 30, 35} && joint.processes.size() == 3);
  CHECK(joint.processes[1].transition[0] == 0.9700205432293579);
  CHECK(joint.ageing_sampler().band(34) == 1 && throws([&] { joint.sampler(); }));
  for (const char* name : {"plain", "labels", "chained", "without_panel"}) {
    CHECK(!cm::load_model(folder + "/version_1_" + name + ".json").processes.empty());
  }
  CHECK(throws([&] { cm::load_model(folder + "/version_1_mlr.json"); }));

  const cm::SavedModel parsed = cm::parse_model(R"({"format": "csmarkov", "version": 1,
      "kind": "csm", "state_names": ["a", "b"], "memory": 0, "initial": [1, 0],
      "transition": [[0.8, 0.2], [0.1, 0.9]]})");
  CHECK(parsed.processes[0].transition == kPlain.transition);
  CHECK(throws([] { cm::parse_model("{"); }));
  const cm::SavedModel built{{"a", "b"}, {kPlain}, {18}};
  CHECK(built.state_names[1] == "b" && built.ageing_sampler().band(18) == 0);
}

void defaults() {
  const cm::Chain chain;
  CHECK(chain.start == 0 && chain.initial == 0 && chain.schedule.empty());
  const cm::Wave wave;
  CHECK(wave.time == 0 && wave.counts.empty() && wave.previous == -1 && wave.parts.size() == 1);
  CHECK(wave.parts[0].chain == 0 && wave.parts[0].share == 1);
  const cm::Panel panel;
  CHECK(panel.offsets == std::vector<std::int64_t>{0} && panel.times.empty());
  CHECK(panel.states.empty() && panel.weights.empty() && panel.chains.empty());
  const cm::Study study;
  CHECK(study.states == 0 && study.waves.empty() && study.panels.empty());
  CHECK(study.chains.size() == 1);
  const cm::Penalty penalty;
  CHECK(penalty.strength.empty() && penalty.target.empty());
  const cm::Model model;
  CHECK(model.memory == 0 && model.allowed.empty() && model.penalties.empty());
  CHECK(model.smoothing == 0);
  const cm::FitOptions options;
  CHECK(options.starts == 0 && options.seed == 0 && options.threads == 0 && !options.progress);
  CHECK(options.effort == cm::Effort::kAuto && options.solver == cm::Solver::kAuto);
  const cm::ChainOptions chain_options;
  CHECK(chain_options.threads == 0 && !chain_options.progress);
}

void fields_by_position() {
  const cm::Chain chain{1, 2, {3}};
  CHECK(chain.start == 1 && chain.initial == 2 && chain.schedule == Codes{3});
  const cm::Wave wave{1, {2}, {cm::WavePart{3, 0.5}}, 4};
  CHECK(wave.time == 1 && wave.counts == Numbers{2} && wave.previous == 4);
  CHECK(wave.parts[0].chain == 3 && wave.parts[0].share == 0.5);
  const cm::Panel panel{{0, 1}, {2}, {3}, {0.5}, {4}};
  CHECK(panel.offsets[1] == 1 && panel.times == Codes{2} && panel.states == Codes{3});
  CHECK(panel.weights == Numbers{0.5} && panel.chains == Codes{4});
  const cm::Study study{5, {wave}, {panel}, {chain}};
  CHECK(study.states == 5 && study.waves[0].time == 1 && study.panels[0].times[0] == 2);
  CHECK(study.chains[0].initial == 2);
  const cm::Model model{1, {true, false}, {cm::Penalty{{2}, {3}}}, 0.5};
  CHECK(model.memory == 1 && model.allowed == std::vector<bool>{true, false});
  CHECK(model.penalties[0].strength == Numbers{2} && model.penalties[0].target == Numbers{3});
  CHECK(model.smoothing == 0.5);
  const cm::ProgressCallback progress = go_on;
  const cm::FitOptions options{1, cm::Effort::kQuick, cm::Solver::kSlsqp, 2, 3, progress};
  CHECK(options.starts == 1 && options.seed == 2 && options.threads == 3 && options.progress(0, 0));
  CHECK(options.effort == cm::Effort::kQuick && options.solver == cm::Solver::kSlsqp);
  const cm::ChainOptions chain_options{2, progress};
  CHECK(chain_options.threads == 2 && chain_options.progress(0, 0));
  const cm::FitResult result{{1}, {2}, 3.5, 4.5, 5.5, true, 6, 7};
  CHECK(result.transition == Numbers{1} && result.initial == Numbers{2});
  CHECK(result.objective == 3.5 && result.log_likelihood == 4.5 && result.optimality == 5.5);
  CHECK(result.converged && result.starts == 6 && result.starts_at_best == 7);
}

// People seen at times 0 and 1, weighted to make the moves 00, 01, 10 and 11 this often.
cm::Panel moves(const Numbers& weights, int chain = 0) {
  return {{0, 2, 4, 6, 8},
          {0, 1, 0, 1, 0, 1, 0, 1},
          {0, 0, 0, 1, 1, 0, 1, 1},
          weights,
          Codes(4, chain)};
}

void fits_to_waves() {
  cm::Study study{2, {{0, {1000, 0}}, {1, {800, 200}}, {2, {660, 340}}, {3, {562, 438}}}};
  const cm::FitResult result = cm::fit(study);
  CHECK(near(result.transition, kPlain.transition, kFitted));
  CHECK(near(result.initial, kPlain.initial, kFitted));
  CHECK(near({result.objective, result.log_likelihood}, {0, -1826.877258}, 1e-3));
  CHECK(result.converged && result.optimality >= 0 && result.starts >= result.starts_at_best);
  for (const cm::Effort effort : {cm::Effort::kQuick, cm::Effort::kAuto, cm::Effort::kThorough}) {
    const cm::FitOptions options{0, effort, cm::Solver::kAuto, 9, 2, go_on};
    CHECK(near(cm::fit(study, {}, options).transition, kPlain.transition, kFitted));
  }
  const cm::FitOptions slsqp{8, cm::Effort::kAuto, cm::Solver::kSlsqp};
  CHECK(near(cm::fit(study, {}, slsqp).transition, kPlain.transition, 1e-3));
  cm::FitOptions stopped{100'000};
  stopped.progress = [](std::int64_t, std::int64_t) { return false; };
  CHECK(throws<cm::Interrupted>([&] { cm::fit(study, {3}, stopped); }));

  for (int wave = 1; wave < 4; ++wave) study.waves[wave].previous = wave - 1;
  CHECK(near(cm::fit(study).transition, kPlain.transition, kFitted));
  study.waves[0].counts = {1, -1};
  CHECK(throws([&] { cm::fit(study); }));
}

void fits_to_panels() {
  const cm::Study study{2, {}, {moves({30, 10, 15, 45})}};
  const cm::FitResult free = cm::fit(study);
  CHECK(near(free.transition, {0.75, 0.25, 0.25, 0.75}, kFitted));
  CHECK(near(free.initial, {0.4, 0.6}, kFitted));
  const double likelihood =
      40 * std::log(0.4) + 60 * std::log(0.6) + 75 * std::log(0.75) + 25 * std::log(0.25);
  CHECK(near({free.objective, free.log_likelihood}, {-likelihood, likelihood}, kFitted));

  // 10 / p - 30 / (1 - p) = 2 * 31.25 * p at p = 0.2.
  const cm::Penalty penalty{{0, 31.25, 0, 0}, {0, 0, 0, 0}};
  const cm::FitResult held = cm::fit(study, {0, {}, {penalty}});
  CHECK(near(held.transition, {0.8, 0.2, 0.25, 0.75}, kFitted));
  CHECK(near({held.objective + held.log_likelihood}, {1.25}, 1e-2));

  const cm::Panel absorbed{{0, 2, 4, 5}, {0, 1, 0, 1, 0}, {0, 0, 0, 1, 1}, {30, 10, 5}};
  const cm::FitResult masked = cm::fit({2, {}, {absorbed}}, {0, {true, true, false, true}});
  CHECK(near(masked.transition, kAbsorbing.transition, kFitted));
  const cm::FitResult longer = cm::fit(study, {1});
  CHECK(longer.transition.size() == 8 && near({longer.objective}, {-likelihood}, 1e-3));
}

void fits_of_several_chains() {
  cm::Study study{2,
                  {{1, {95, 105}, {{0, 0.5}, {1, 0.5}}}},
                  {moves({30, 10, 15, 45}), moves({40, 10, 10, 40}, 1)},
                  {{0, 0, {0}}, {0, 1, {1}}}};
  const cm::FitResult apart = cm::fit(study);
  CHECK(near(apart.transition, {0.75, 0.25, 0.25, 0.75, 0.8, 0.2, 0.2, 0.8}, kFitted));
  CHECK(near(apart.initial, {0.4, 0.6, 0.5, 0.5}, kFitted));

  study.waves.clear();
  const double stay = 70.0 / 90, back = 25.0 / 110;
  CHECK(near(cm::fit(study, {0, {}, {}, 1e5}).transition,
             {stay, 1 - stay, back, 1 - back, stay, 1 - stay, back, 1 - back}, 1e-3));
}

}  // namespace

int main(int count, char** arguments) {
  if (count != 2) return 2;
  limits_and_processes();
  chains();
  chains(cm::ChainOptions{2, go_on});
  samplers();
  saved_models(arguments[1]);
  defaults();
  fields_by_position();
  fits_to_waves();
  fits_to_panels();
  fits_of_several_chains();
  return failures == 0 ? 0 : 1;
}

// States that are misread or known only in part, against sums over paths and finite differences.
#include <doctest/doctest.h>

#include <cmath>
#include <numeric>

#include "csmarkov/limits.hpp"
#include "inference/decode.hpp"
#include "inference/two_steps.hpp"
#include "oracle.hpp"
#include "slopes.hpp"

using namespace csmarkov;
using namespace csmarkov::detail;

namespace {

void for_each_misread(int max_histories, const std::function<void(const Example&)>& visit) {
  Random random({21});
  for_each_example(max_histories, [&](const Example& example) {
    for (const Errors errors : {Errors::kNone, Errors::kGiven, Errors::kEstimated})
      visit(misread(example, random, errors));
  });
}

/// One person of a panel, also seen exactly in a state at a time, before any other sighting then.
Panel pinned(const Panel& panel, int person, int time, int state) {
  Panel one{{0, 1}, {time}, {state}, {}, {panel.chains.empty() ? 0 : panel.chains[person]}, {true}};
  for (auto i = panel.offsets[person]; i < panel.offsets[person + 1]; ++i) {
    const auto place = panel.times[i] < time ? one.times.size() - 1 : one.times.size();
    one.times.insert(one.times.begin() + place, panel.times[i]);
    one.states.insert(one.states.begin() + place, panel.states[i]);
    one.exact.insert(one.exact.begin() + place, panel.exact[i]);
    ++one.offsets[1];
  }
  return one;
}

}  // namespace

TEST_CASE("the likelihood of noisy and partly known states is the sum over paths") {
  Random random({22});
  for_each_misread(27, [&](const Example& example) {
    const Problem problem(example.study, example.model);
    const Weights weights = reweigh(problem, random);
    const Score expected = Oracle(problem.study(), example.model, example.point).score(weights);
    Objective objective(problem, example.model.memory, weights);
    const Score score = objective.score(example.point);
    CHECK(near(score.log_likelihood, expected.log_likelihood, 1e-9, 1e-12));
    CHECK(near(score.panel_loss, expected.panel_loss, 1e-9, 1e-12));
    CHECK(score.divergence >= 0);
    CHECK(near(objective.value(example.point), score.objective(), 1e-9, 1e-12));
    check_gradient(problem, weights, example.point);
  });
}

TEST_CASE("their Hessian is the slope of their gradient") { for_each_misread(9, check_hessian); }

TEST_CASE("errors that pass the true reading are pushed back") {
  Random random({23});
  Example example = misread(make_example(kPanels, 2, 0), random, Errors::kEstimated);
  const Problem problem(example.study, example.model);
  std::swap(example.point.end()[-1], example.point.end()[-2]);
  CHECK(Objective(problem, 0).score(example.point).shrinkage > 0);
  check_gradient(problem, problem.weights(), example.point);
  check_hessian(example);
}

TEST_CASE("a long noisy trajectory does not underflow") {
  // Every reading has the chance 1/2, whatever the state, and the person the weight 1.5.
  Model model;
  model.misclassification.given = {0.5, 0.5, 0.5, 0.5};
  const Problem problem(long_trajectory(2, 5000), model);
  CHECK(near(Objective(problem, 0).value({0.9, 0.1, 0.2, 0.8, 0.5, 0.5}), 1.5 * 5000 * std::log(2),
             1e-8));
}

TEST_CASE("a merged wave's best shares, rank and information") {
  Study study{3};
  study.sets = {{0, 1}, {1, 2}};
  const Numbers guess{0.1, 0.3, 0.6}, merged{0, 0, 20, 80, 0}, nested{30, 10, 20, 40, 0};
  const MergedWave two_cells(study, merged.data(), guess.data());
  CHECK(near(two_cells.best_shares(), {0.2, 0.6, 0.2}, 1e-15));
  CHECK(two_cells.rank() == 1);
  Numbers factor;
  two_cells.factorise(guess.data(), false, factor);
  const double binomial = std::sqrt(100 / (0.4 * 0.6));
  CHECK(near(factor, {binomial, binomial, 0, 0}, 1e-12));
  CHECK(near(MergedWave(study, nested.data()).best_shares(), {0.6, 0.2, 0.2}, 1e-15));
  CHECK(MergedWave(study, nested.data()).rank() == 2);
  // With a at each end, 2 ln a + 2 ln(1 - a) + ln(1 - 2a) is greatest where 5a^2 - 5a + 1 = 0.
  const Numbers crossing{10, 10, 10, 10, 10};
  const double end = (5 - std::sqrt(5.0)) / 10;
  CHECK(near(MergedWave(study, crossing.data()).best_shares(), {end, 1 - 2 * end, end}, 1e-11));
}

TEST_CASE("decoding gives each state's share of the paths") {
  Monitor monitor({}, 0);
  for_each_misread(9, [&](Example example) {
    if (example.study.panels.empty()) return;
    const Layout layout = Problem(example.study, example.model).layout();
    example.model.matrices = layout.matrices, example.model.initials = layout.initials;
    example.study.panels = {example.study.panels.back()};
    const Panel& panel = example.study.panels[0];
    const Oracle oracle(example.study, example.model, example.point);
    const Decoded decoded = decode(example.study, example.model, example.point, monitor);
    REQUIRE(decoded.impossible == -1);
    auto found = decoded.probabilities.begin();
    for (int person = 0; person + 1 < static_cast<int>(panel.offsets.size()); ++person) {
      const auto first = panel.offsets[person], end = panel.offsets[person + 1];
      const double whole = oracle.log_probability(panel, person, kMaxSteps);
      for (int time = first < end ? panel.times[first] : 0;
           first < end && time <= panel.times[end - 1]; ++time) {
        for (int state = 0; state < layout.states; ++state) {
          const double part =
              oracle.log_probability(pinned(panel, person, time, state), 0, kMaxSteps);
          CHECK(near(*found++, std::exp(part - whole), 1e-12));
        }
      }
    }
    CHECK(found == decoded.probabilities.end());
  });
}

TEST_CASE("two steps are counted with their gaps and weights") {
  const Panel panel{{0, 3, 6}, {0, 1, 3, 0, 1, 2}, {0, 1, 0, 0, 2, 0}, {2, 1}};
  const TwoSteps found = count_two_steps(panel, 2, {0.9, 0.1, 0.2, 0.8});
  CHECK(near(found.seen, {2, 0, 0, 0}, 0));
  CHECK(near(found.expected, {2 * 0.34, 2 * 0.66, 0, 0}, 1e-15));
  CHECK(near(found.variance[0], 2 * 0.34 * 0.66, 1e-15));
  CHECK(near(found.implied[0], 2 * 0.781, 1e-15));
}

TEST_CASE("the public fit takes errors and sets, and refuses wrong ones") {
  // The truth is known at first, and nobody moves, so the second reading shows the errors.
  Study study{2};
  study.panels = {{{0, 2, 4, 6, 8},
                   {0, 1, 0, 1, 0, 1, 0, 1},
                   {0, 0, 0, 1, 1, 0, 1, 1},
                   {90, 10, 20, 80},
                   {},
                   {1, 0, 1, 0, 1, 0, 1, 0}}};
  Model model;
  model.allowed = {true, false, false, true};
  model.misclassification.allowed.assign(4, true);
  CHECK(near(fit(study, model).misclassification, {0.9, 0.1, 0.2, 0.8}, 1e-8));

  model.misclassification = {{false, true, true, true}};
  CHECK_THROWS_WITH_AS(fit(study, model), "misclassification must let state 0 be read as itself",
                       InputError);
  model.misclassification = {{}, {0.9, 0.2, 0.2, 0.8}};
  CHECK_THROWS_WITH_AS(fit(study, model),
                       "row 0 of misclassification sums to 1.1; it must sum to one", InputError);
  study.sets = {{0, 2}};
  CHECK_THROWS_WITH_AS(fit(study), "a set must name one or more of the 2 states, each once",
                       InputError);
}

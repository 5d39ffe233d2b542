// Each replicate is the best fit to the data that were drawn for it.
#include <doctest/doctest.h>

#include "moments.hpp"
#include "resample/bootstrap.hpp"
#include "rows.hpp"

using namespace csmarkov;
using namespace csmarkov::detail;

namespace {

Outcome outcome(const Rows& rows, int replicate) {
  return static_cast<Outcome>(static_cast<int>(cell(rows, replicate, rows.width - 1)));
}

}  // namespace

TEST_CASE("a replicate of a complete panel is the ratios of its weighted counts") {
  Random random({1});
  Panel panel;
  for (int person = 0; person < 50; ++person) {
    for (int time = 0; time < 4; ++time) {
      panel.times.push_back(time);
      panel.states.push_back(random.below(3));
    }
    panel.offsets.push_back(4 * person + 4);
    panel.weights.push_back(0.5 + random.uniform());
  }
  const Problem problem({3, {}, {panel}}, {});
  const Resampling resampling{false, 1, 2, 7};
  Monitor monitor;
  const Rows rows =
      bootstrap(problem, Parameters(12, 1.0 / 3), {}, resampling, 0, {3, 10, 2}, monitor);
  for (int row = 0; row < 10; ++row) {
    Weights weights;
    Resampler(problem, resampling).draw(3 + row, weights);
    Parameters ratios(12);
    for (int i = 0; i < 200; ++i) {
      // The initial distribution comes after the three rows.
      const int from = i % 4 == 0 ? 3 : panel.states[i - 1];
      ratios[3 * from + panel.states[i]] += weights.people[0][i / 4];
    }
    problem.layout().normalise(ratios);
    CHECK(near(cells(rows, row, 0, 12), ratios, 1e-5));
    CHECK(outcome(rows, row) == Outcome::kConverged);
  }
}

TEST_CASE("the replicates of a binomial have its variance, times the design effect") {
  const Problem problem({2, {{0, {400, 0}}, {1, {280, 120}}}}, {0, {true, true, false, true}});
  Monitor monitor;
  for (const double effect : {1.0, 4.0}) {
    const Rows rows = bootstrap(problem, {0.7, 0.3, 0, 1, 1, 0}, {}, {false, effect, 1, 3}, 0,
                                {0, 2000, 1}, monitor);
    std::vector<double> leaving;
    for (int row = 0; row < 2000; ++row) leaving.push_back(cell(rows, row, 1));
    CHECK(has_moments(leaving, 0.3, effect * 0.3 * 0.7 / 400));
  }
}

TEST_CASE("a replicate goes over to a rival that fits its data better") {
  // Even times cannot tell the eigenvalue 0.8 from -0.8. Only the five people at time 1 can.
  const Study study{2, {{0, {1e6, 0}}, {1, {3, 2}}, {2, {820e3, 180e3}}, {4, {704.8e3, 295.2e3}}}};
  const Parameters staying{0.9, 0.1, 0.1, 0.9, 1, 0}, swapping{0.1, 0.9, 0.9, 0.1, 1, 0};
  const Problem problem(study, {});
  Monitor monitor;
  const Rows rows = bootstrap(problem, staying, {swapping}, {}, 0, {0, 30, 1}, monitor);
  int swaps = 0;
  for (int replicate = 0; replicate < 30; ++replicate) {
    Weights weights;
    Resampler(problem, {}).draw(replicate, weights);
    const bool most_left = weights.counts[3] > weights.counts[2];
    CHECK(near(cells(rows, replicate, 0, 6), most_left ? swapping : staying, 0.1));
    swaps += most_left;
  }
  CHECK(swaps > 3);
  CHECK(swaps < 27);
}

TEST_CASE("a replicate that draws no data is marked as failed") {
  // One of the two people was never seen.
  const Problem problem({2, {}, {{{0, 2, 2}, {0, 1}, {0, 1}}}}, {});
  Monitor monitor;
  const Rows rows = bootstrap(problem, {0, 1, 0.5, 0.5, 1, 0}, {}, {}, 0, {0, 24, 1}, monitor);
  int empty = 0;
  for (int replicate = 0; replicate < 24; ++replicate) {
    Weights weights;
    Resampler(problem, {}).draw(replicate, weights);
    empty += weights.people[0][0] == 0;
    CHECK((outcome(rows, replicate) == Outcome::kFailed) == (weights.people[0][0] == 0));
  }
  CHECK(empty > 0);
}

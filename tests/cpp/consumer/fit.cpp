#include <doctest/doctest.h>

#include <csmarkov/chain.hpp>
#include <csmarkov/estimator.hpp>

#include "../near.hpp"

TEST_CASE("the installed library fits and forecasts") {
  csmarkov::Study study;
  study.states = 2;
  study.waves = {{0, {1000, 0}}, {1, {800, 200}}, {2, {660, 340}}, {3, {562, 438}}};
  const csmarkov::FitResult result = csmarkov::fit(study);
  const csmarkov::Process process{2, 0, result.initial, result.transition};
  CHECK(near(result.transition[1], 0.2, 1e-4));
  CHECK(near(csmarkov::steady_state(process)[0], 1.0 / 3, 1e-4));
}

#include <doctest/doctest.h>

#include <cmath>
#include <csmarkov/sampler.hpp>
#include <cstdint>

using csmarkov::AgeingSampler;
using csmarkov::InputError;
using csmarkov::Process;
using csmarkov::Sampler;
using doctest::Contains;

namespace {

const Process kWithMemory{2, 1, {0.1, 0.2, 0.3, 0.4}, {0.9, 0.1, 0.5, 0.5, 0, 1, 1, 0}};
const Process kStay{2, 0, {1, 0}, {1, 0, 0, 1}};
const Process kSwap{2, 0, {0, 1}, {0, 1, 1, 0}};

}  // namespace

TEST_CASE("a step drops the oldest state") {
  const Sampler sampler(kWithMemory);
  std::vector<std::uint16_t> people{0, 0, 1, 1, 2, 3};
  const std::vector<double> uniforms{0.89, 0.9, 0.49, 0.5, 0, 0.999};
  sampler.step(people.size(), people.data(), uniforms.data(), people.data());
  CHECK(people == std::vector<std::uint16_t>{0, 1, 2, 3, 1, 2});
  CHECK(sampler.state(2) == 0);
}

TEST_CASE("a past is drawn given the state") {
  const Sampler sampler(kWithMemory);
  CHECK(sampler.start(0.35) == 2);
  CHECK(sampler.start_in(0, 0.24) == 0);
  CHECK(sampler.start_in(0, 0.26) == 2);
  CHECK(sampler.start_in(1, 0.34) == 3);
}

TEST_CASE("impossible states are out of reach at both ends") {
  const std::vector<double> row{0, 0.5, 0.5 - 1e-9, 0};
  Process process{4, 0, row, {}};
  for (int state = 0; state < 4; ++state) {
    process.transition.insert(process.transition.end(), row.begin(), row.end());
  }
  const Sampler sampler(process);
  const double almost_one = std::nextafter(1.0, 0.0);
  CHECK(sampler.start(0) == 1);
  CHECK(sampler.step(3, 0) == 1);
  CHECK(sampler.start(almost_one) == 2);
  CHECK(sampler.step(3, almost_one) == 2);
}

TEST_CASE("an age picks its band") {
  const AgeingSampler sampler({16, 65}, {kStay, kSwap});
  std::vector<int> people{0, 0, 0, 0};
  const std::vector<double> uniforms(4, 0.5), ages{16, 64.9, 65, 120};
  sampler.step(people.size(), people.data(), uniforms.data(), ages.data(), people.data());
  CHECK(people == std::vector<int>{0, 0, 1, 1});
  CHECK(sampler.start(0.5, 70) == 1);
}

TEST_CASE("a sampler refuses bad input") {
  const Sampler sampler(kWithMemory);
  CHECK_THROWS_WITH_AS(sampler.step(4, 0.5), Contains("history is 4"), InputError);
  CHECK_THROWS_WITH_AS(sampler.step(0, 1), Contains("uniform is 1"), InputError);
  CHECK_THROWS_WITH_AS(sampler.start(std::nan("")), Contains("uniform is nan"), InputError);
  CHECK_THROWS_WITH_AS(Sampler(Process{}), Contains("0 states"), InputError);
  CHECK_THROWS_WITH_AS(Sampler(Process{2, 0, {1, 0}, {1, 0}}), Contains("it needs 4"), InputError);
  CHECK_THROWS_WITH_AS(AgeingSampler({0, 1}, {kStay, kWithMemory}), Contains("band 1"), InputError);
  CHECK_THROWS_WITH_AS(AgeingSampler({16}, {kStay}).step(0, 0.5, 15), Contains("age is 15"),
                       InputError);
}

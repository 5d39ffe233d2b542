// Every public function of chain.hpp under a schedule, against sums over whole paths.
#include <doctest/doctest.h>

#include <csmarkov/chain.hpp>
#include <csmarkov/sampler.hpp>
#include <functional>

#include "near.hpp"
#include "support/random.hpp"

using namespace csmarkov;
using doctest::Contains;

namespace {

using Numbers = std::vector<double>;
using Path = std::vector<int>;
constexpr int kStates = 3;

void append_distribution(int size, detail::Random& random, Numbers& values) {
  double total = 0;
  for (int i = 0; i < size; ++i) total += values.emplace_back(0.1 + random.uniform());
  for (int i = 1; i <= size; ++i) values[values.size() - i] /= total;
}

Process changing(int memory) {
  detail::Random random({static_cast<std::uint64_t>(memory)});
  Process process{kStates, memory, {}, {}, {2, 0, 0, 1}};
  const int histories = count_histories(kStates, memory);
  append_distribution(histories, random, process.initial);
  for (int row = 0; row < 3 * histories; ++row) {
    append_distribution(kStates, random, process.transition);
  }
  return process;
}

/// Visits the histories at steps 0 to `steps` of each path from `start`, with its probability.
void each_path(const Process& process, int start, int steps,
               const std::function<void(const Path&, double)>& visit) {
  const int histories = static_cast<int>(process.initial.size());
  const std::function<void(Path, double)> extend = [&](Path path, double chance) {
    const int step = static_cast<int>(path.size()) - 1, last = path.back();
    if (step == steps) return visit(path, chance);
    const int row = process.schedule[std::min(step, 3)] * histories + last;
    path.push_back(0);
    for (int next = 0; next < kStates; ++next) {
      path.back() = (last * kStates + next) % histories;
      extend(path, chance * process.transition[row * kStates + next]);
    }
  };
  extend({start}, 1);
}

}  // namespace

TEST_CASE("distributions and expectations follow the schedule") {
  for (const int memory : {0, 1}) {
    for (const int steps : {2, 6}) {
      CAPTURE(memory);
      CAPTURE(steps);
      const Process process = changing(memory);
      const int histories = static_cast<int>(process.initial.size());
      Numbers shares((steps + 1) * kStates), last(histories), triples((steps - 1) * 27);
      Numbers ahead(histories * kStates), time(ahead), passage((steps + 1) * histories);
      for (int start = 0; start < histories; ++start) {
        each_path(process, start, steps, [&](const Path& path, double chance) {
          const auto state = [&](int step) { return path[step] % kStates; };
          const double mass = chance * process.initial[start];
          last[path[steps]] += mass;
          ahead[start * kStates + state(steps)] += chance;
          bool waiting = true;
          for (int t = 0; t <= steps; ++t) {
            shares[t * kStates + state(t)] += mass;
            if (t < steps) time[start * kStates + state(t)] += chance;
            if (t + 2 <= steps)
              triples[t * 27 + state(t) * 9 + state(t + 1) * 3 + state(t + 2)] += mass;
            if (waiting && state(t) == 2) passage[t * histories + start] += chance, waiting = false;
          }
        });
      }
      CHECK(near(forecast(process, steps), shares, 1e-13));
      CHECK(near(history_distribution(process, steps), last, 1e-13));
      CHECK(near(joint(process, 3, steps - 2), triples, 1e-13));
      CHECK(near(n_step(process, steps), ahead, 1e-13));
      CHECK(near(expected_time(process, steps), time, 1e-13));
      CHECK(near(first_passage(process, {2}, steps), passage, 1e-13));
    }
  }
}

TEST_CASE("lifetimes and the long run are the limits of finite horizons") {
  // The last matrix has two absorbing states, so the earlier steps decide who ends where.
  const Process process{3,
                        0,
                        {1, 0, 0},
                        {0.5, 0.5, 0, 0.2, 0.2, 0.6, 0.3, 0, 0.7, 0.6, 0.1, 0.3, 0, 1, 0, 0, 0, 1},
                        {0, 0, 1}};
  CHECK(near(steady_state(process), history_distribution(process, 200), 1e-13));
  const Numbers total = expected_total_time(process), finite = expected_time(process, 200);
  const Numbers means = mean_first_passage(process, {1, 2});
  const Numbers chances = first_passage(process, {1, 2}, 200);
  double mean = 0;
  for (int step = 0; step <= 200; ++step) mean += step * chances[3 * step];
  CHECK(near(means, {mean, 0, 0}, 1e-12));
  for (int start = 0; start < 3; ++start) CHECK(near(total[3 * start], finite[3 * start], 1e-12));
  CHECK(total[1] == HUGE_VAL);
  CHECK(mean_first_passage(process, {1})[0] == HUGE_VAL);
  CHECK(expanded_matrix(process)[1] == 0.5);
}

TEST_CASE("simulated people follow the schedule") {
  const Process process = changing(1);
  const int people = 40'000, waves = 6;
  const std::vector<int> states = simulate(process, people, waves, 5);
  Numbers shares(waves * kStates);
  for (int i = 0; i < people * waves; ++i) shares[i % waves * kStates + states[i]] += 1.0 / people;
  CHECK(near(shares, forecast(process, waves - 1), 0.01));
}

TEST_CASE("a bad schedule is named") {
  Process process = changing(0), other = process;
  CHECK_THROWS_WITH_AS(Sampler{process}, Contains("no schedule"), InputError);
  other.schedule = {1};
  CHECK(scheduled_forecast({process}, {1}, 3) == forecast(other, 3));
  CHECK_THROWS_WITH_AS(forecast({process, other}, 3), Contains("schedule differs"), InputError);
  other.schedule = {3};
  CHECK_THROWS_WITH_AS(n_step(other, 3), Contains("names matrix 3"), InputError);
  other.schedule = {};
  CHECK_THROWS_WITH_AS(forecast(other, 3), Contains("transition has 27 entries"), InputError);
}

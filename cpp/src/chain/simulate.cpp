#include <algorithm>

#include "chain/checks.hpp"
#include "chain/course.hpp"
#include "csmarkov/chain.hpp"
#include "csmarkov/sampler.hpp"
#include "support/parallel.hpp"
#include "support/random.hpp"

namespace csmarkov {
namespace detail {
namespace {

constexpr int kDrawsInTask = 1 << 16;
constexpr std::uint64_t kChainStream = 0x4348'4149;

}  // namespace

Simulation simulate_mixture(const Shape& shape, const Draw& draw, const std::vector<Chain>& chains,
                            const std::vector<double>& shares, std::int64_t people, int waves,
                            std::uint64_t seed, const ChainOptions& options) {
  const int count = static_cast<int>(chains.size());
  check_chains(shape, chains);
  check_length("shares", shares.size(), count);
  if (const std::string fault = distribution_fault(shares.data(), count); !fault.empty()) {
    throw InputError("shares" + fault);
  }
  check_steps(waves);
  if (people < 1 || waves < 1) {
    throw InputError("there are " + std::to_string(people) + " people and " +
                     std::to_string(waves) + " waves; a simulation needs at least one of each");
  }
  const std::size_t size = result_size(
      people, waves, "simulate fewer people, or use a sampler, which keeps no trajectories");
  Simulation result{std::vector<int>(size), std::vector<int>(people)};

  std::vector<double> thresholds;
  append_thresholds(shares.data(), count, thresholds);
  std::vector<Course> courses;
  std::vector<StartTable> starts;
  for (const Chain& chain : chains) {
    starts.emplace_back(courses.emplace_back(shape, draw, chain).frozen(0));
  }
  StepTable steps;
  for (int matrix = 0; matrix < shape.matrices; ++matrix) {
    steps.append(Course(shape, draw, {0, 0, {matrix}}).frozen(0), starts[0].histories());
  }

  const std::int64_t block = std::max(1, kDrawsInTask / waves);
  const int tasks = static_cast<int>((people + block - 1) / block);
  Monitor monitor(options.progress, tasks);
  parallel_for(tasks, usable_threads(options.threads), monitor, [&](int task, int) {
    const std::int64_t stop = std::min(people, (task + 1) * block);
    for (std::int64_t person = task * block; person < stop; ++person) {
      const auto key = static_cast<std::uint64_t>(person);
      const double choice = count > 1 ? Random({seed, key, kChainStream}).uniform() : 0;
      const int chain = result.chains[person] = count_at_most(thresholds.data(), count, choice);
      const Course course = courses[chain];
      Random random({seed, key});
      int history = starts[chain].start(random.uniform());
      for (int wave = 0; wave < waves; ++wave) {
        if (wave > 0) {
          history = steps.step(course.matrix_number(wave - 1), history, random.uniform());
        }
        result.states[person * waves + wave] = history % shape.states;
      }
    }
    monitor.advance();
  });
  return result;
}

}  // namespace detail

std::vector<int> simulate(const Process& process, std::int64_t people, int waves,
                          std::uint64_t seed, const ChainOptions& options) {
  const detail::Draw draw{process.transition.data(), process.initial.data()};
  return detail::simulate_mixture(detail::shape_of(process), draw, {{0, 0, process.schedule}}, {1},
                                  people, waves, seed, options)
      .states;
}

}  // namespace csmarkov

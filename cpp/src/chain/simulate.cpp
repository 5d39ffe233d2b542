#include <algorithm>

#include "chain/checks.hpp"
#include "csmarkov/chain.hpp"
#include "csmarkov/sampler.hpp"
#include "support/parallel.hpp"
#include "support/random.hpp"

namespace csmarkov {

std::vector<int> simulate(const Process& process, std::int64_t people, int waves,
                          std::uint64_t seed, const ChainOptions& options) {
  const Sampler sampler(process);
  detail::check_steps(waves);
  if (people < 1 || waves < 1) {
    throw InputError("there are " + std::to_string(people) + " people and " +
                     std::to_string(waves) + " waves; a simulation needs at least one of each");
  }
  std::vector<int> states(detail::result_size(
      people, waves, "simulate fewer people, or use a sampler, which keeps no trajectories"));

  constexpr int kDrawsInTask = 1 << 16;
  const std::int64_t block = std::max(1, kDrawsInTask / waves);
  const int tasks = static_cast<int>((people + block - 1) / block);
  detail::Monitor monitor(options.progress, tasks);
  detail::parallel_for(tasks, detail::usable_threads(options.threads), monitor, [&](int task, int) {
    const std::int64_t stop = std::min(people, (task + 1) * block);
    for (std::int64_t person = task * block; person < stop; ++person) {
      detail::Random random({seed, static_cast<std::uint64_t>(person)});
      int history = sampler.start(random.uniform());
      for (int wave = 0; wave < waves; ++wave) {
        if (wave > 0) history = sampler.step(history, random.uniform());
        states[person * waves + wave] = sampler.state(history);
      }
    }
    monitor.advance();
  });
  return states;
}

}  // namespace csmarkov

#include "support/parallel.hpp"

#include <algorithm>
#include <cstdlib>
#include <exception>
#include <string>
#include <utility>

#include "support/cpu_quota.hpp"
#include "support/fork.hpp"

#ifdef _OPENMP
#include <omp.h>
#include <pthread.h>
#endif

namespace csmarkov::detail {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto kReportInterval = std::chrono::milliseconds(50);

#ifdef _OPENMP
constexpr int kMaxThreads = 256;

// OpenMP's threads do not survive fork(), and a child that waits for them hangs.
std::atomic<bool> forked = false;
[[maybe_unused]] const int fork_handler = pthread_atfork(nullptr, nullptr, [] { forked = true; });

// Read on loading, as OpenMP reads it. Later, another thread might be changing the environment.
const bool threads_are_set = [] {
  const char* value = std::getenv("OMP_NUM_THREADS");
#ifdef KMP_VERSION_MAJOR
  // LLVM's OpenMP aborts on an empty value, which it reads when it is first called.
  if (value && !*value) {
    unsetenv("OMP_NUM_THREADS");
    return false;
  }
#endif
  return value && std::strtol(value, nullptr, 10) > 0;
}();

int default_threads() {
  if (threads_are_set) return omp_get_max_threads();
  static const int quota = cpu_quota().value_or(kMaxThreads);
  return std::min({omp_get_max_threads(), omp_get_num_procs(), quota});
}

// Runs `member` on each thread of a team, of which the caller is thread 0.
template <class Member>
void run_team(int threads, const Member& member) {
  // After a fork that came before this library was loaded, libgomp's pool may list threads that
  // another library started in the parent. A nested team bypasses the pool and starts its own.
  static const bool pool_may_be_dead =
      was_loaded_earlier(reinterpret_cast<const void*>(&omp_get_num_procs)) && may_be_forked();
  if (pool_may_be_dead) {
#pragma omp parallel num_threads(1)
#pragma omp parallel num_threads(threads)
    member();
  } else {
#pragma omp parallel num_threads(threads)
    member();
  }
}

// The caller's thread alone can notice an interrupt, so it keeps looking while others finish.
void watch_until_idle(const std::atomic<int>& busy, Monitor& monitor) {
  const auto began = Clock::now();
  while (busy > 0) {
    monitor.check();
    if (Clock::now() - began < std::chrono::milliseconds(5)) {
      std::this_thread::yield();
    } else {
      std::this_thread::sleep_for(std::chrono::microseconds(200));
    }
  }
}
#endif

}  // namespace

Monitor::Monitor(ProgressCallback callback, std::int64_t total)
    : callback_(std::move(callback)), total_(total) {}

void Monitor::check() {
  if (callback_ && !stopped_ && std::this_thread::get_id() == owner_ &&
      Clock::now() - last_report_ >= kReportInterval) {
    if (!callback_(done_, total_)) stop();
    last_report_ = Clock::now();
  }
  if (stopped_) throw Interrupted();
}

int usable_threads(int requested) {
  if (requested < 0) {
    throw InputError("threads is " + std::to_string(requested) + "; it cannot be negative");
  }
#ifdef _OPENMP
  if (!forked) return std::min(requested > 0 ? requested : default_threads(), kMaxThreads);
#endif
  return 1;
}

void parallel_for(int count, [[maybe_unused]] int threads, Monitor& monitor,
                  const std::function<void(int, int)>& task) {
#ifdef _OPENMP
  if (threads > 1 && count > 1) {
    std::atomic<int> next = 0, busy = 0;
    std::atomic<bool> failed = false;
    std::exception_ptr failure;
    run_team(std::min(threads, count), [&] {
      const int thread = omp_get_thread_num();
      if (thread > 0) ++busy;
      try {
        for (int index = next++; index < count; index = next++) {
          monitor.check();
          task(index, thread);
        }
        if (thread == 0) watch_until_idle(busy, monitor);
      } catch (...) {
        if (!failed.exchange(true)) failure = std::current_exception();
        monitor.stop();
      }
      if (thread > 0) --busy;
    });
    if (failure) std::rethrow_exception(failure);
    return;
  }
#endif
  for (int index = 0; index < count; ++index) {
    monitor.check();
    task(index, 0);
  }
}

}  // namespace csmarkov::detail

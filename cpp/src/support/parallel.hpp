// Parallel loops that report progress and can be interrupted.
#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <thread>

#include "csmarkov/estimator.hpp"

namespace csmarkov::detail {

/// Shared by the threads of one run. Only the thread that made it calls the callback.
class Monitor {
 public:
  explicit Monitor(ProgressCallback callback = {}, std::int64_t total = 0);

  /// Throws Interrupted once the run is to stop. Cheap enough for every iteration of a solver.
  void check();
  void advance() { done_.fetch_add(1, std::memory_order_relaxed); }
  void stop() { stopped_ = true; }

 private:
  ProgressCallback callback_;
  std::int64_t total_;
  std::thread::id owner_ = std::this_thread::get_id();
  std::chrono::steady_clock::time_point last_report_ = std::chrono::steady_clock::now();
  alignas(64) std::atomic<bool> stopped_ = false;
  alignas(64) std::atomic<std::int64_t> done_ = 0;
};

/// The number of threads to use when `requested` were asked for; 0 asks for the default:
/// OMP_NUM_THREADS, or else the processors that the affinity mask and the CPU quota allow.
int usable_threads(int requested);

/// Runs task(index, thread) for each index below `count`, with thread below `threads`.
/// The first exception stops the other tasks and is thrown again here.
void parallel_for(int count, int threads, Monitor& monitor,
                  const std::function<void(int index, int thread)>& task);

}  // namespace csmarkov::detail

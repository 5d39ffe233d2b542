// What replicates and folds share: numbered jobs, each of which fills one row of a table.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "support/parallel.hpp"

namespace csmarkov::detail {

/// Jobs from `first` on. A job depends on its number alone, so a sweep may be cut anywhere.
struct Chunk {
  int first = 0, count = 0;
  /// 0 takes OpenMP's default.
  int threads = 0;
};

struct Rows {
  int width = 0;
  std::vector<double> values;
};

/// Each thread makes one worker, and calls worker.run(job, row) for each job that it takes.
template <class MakeWorker>
Rows sweep(const Chunk& chunk, int width, Monitor& monitor, MakeWorker make_worker) {
  if (chunk.first < 0 || chunk.count < 0 || 1.0 * chunk.count * width > 1e9) {
    throw InputError(std::to_string(chunk.count) + " results of " + std::to_string(width) +
                     " numbers are more than the limit of 1e9 numbers");
  }
  Rows rows{width, std::vector<double>(static_cast<std::size_t>(chunk.count) * width)};
  const int threads = usable_threads(chunk.threads);
  std::vector<decltype(make_worker())> workers(threads);
  parallel_for(chunk.count, threads, monitor, [&](int index, int thread) {
    if (!workers[thread]) workers[thread] = make_worker();
    workers[thread]->run(chunk.first + index,
                         &rows.values[static_cast<std::size_t>(index) * width]);
    monitor.advance();
  });
  return rows;
}

}  // namespace csmarkov::detail

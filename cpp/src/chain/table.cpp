// Distributions carried forwards from each chain's start.
#include "chain/table.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>

#include "chain/checks.hpp"
#include "chain/course.hpp"
#include "chain/reduction.hpp"
#include "support/parallel.hpp"

namespace csmarkov::detail {
namespace {

void check_index(const char* what, int index, std::size_t count) {
  if (index < 0 || static_cast<std::size_t>(index) >= count) {
    throw InputError(std::string(what) + " " + std::to_string(index) + "; it must be from 0 to " +
                     std::to_string(static_cast<long>(count) - 1));
  }
}

/// Follows one chain, at a cost of S * N a step. Readings are cheapest in order of time.
class Reader {
 public:
  Reader(const Course& course, int memory, Monitor& monitor)
      : course_(course),
        memory_(memory),
        monitor_(monitor),
        now_(course.initial, course.initial + course.histories),
        next_(now_.size()) {}

  /// Adds weight * the reading at `step` to the `columns` entries of `row`.
  void add(const Table& table, int step, double weight, std::size_t columns, double* row) {
    const std::vector<double>& values = read(table, step);
    // Columns are the trailing digits, so the leading ones are summed over.
    for (std::size_t column = 0; column < columns; ++column) {
      double sum = 0;
      for (std::size_t i = column; i < values.size(); i += columns) sum += values[i];
      row[column] += weight * sum;
    }
  }

 private:
  const std::vector<double>& read(const Table& table, int step) {
    switch (table.reading) {
      case Reading::kStates:
        return paths(step, table.length);
      case Reading::kHistories:
        return histories(step);
      case Reading::kMatrix:
        return values_ = course_.frozen(step).transition;
      case Reading::kLongRun:
        break;
    }
    const Reduction reduction(course_.frozen(course_.settled()), {}, monitor_);
    return values_ = reduction.long_run(histories(course_.settled()));
  }

  const std::vector<double>& histories(int step) {
    if (step < step_) {
      now_.assign(course_.initial, course_.initial + course_.histories);
      step_ = 0;
    }
    for (; step_ < step; ++step_) {
      if (step_ % 16 == 15) monitor_.check();
      course_.step_forward(step_, now_.data(), next_.data());
      // Rounding in the rows' sums would otherwise compound over a long horizon.
      const double total = std::accumulate(next_.begin(), next_.end(), 0.0);
      for (std::size_t i = 0; i < now_.size(); ++i) now_[i] = next_[i] / total;
    }
    return now_;
  }

  // A path's first `known` states are the latest ones of the history `known` - 1 steps after it
  // begins, and the matrices give the rest.
  const std::vector<double>& paths(int step, int length) {
    const int known = std::min(length, memory_ + 1);
    const std::vector<double>& start = histories(step + known - 1);
    if (known == length) return start;
    values_ = start;
    for (int position = known; position < length; ++position) {
      const double* matrix = course_.matrix(step + position - 1);
      longer_.resize(values_.size() * course_.states);
      for (std::size_t path = 0; path < values_.size(); ++path) {
        const double* row = matrix + path % course_.histories * course_.states;
        for (std::size_t next = 0; next < course_.states; ++next) {
          longer_[path * course_.states + next] = values_[path] * row[next];
        }
      }
      values_.swap(longer_);
    }
    return values_;
  }

  const Course course_;
  const int memory_;
  Monitor& monitor_;
  std::vector<double> now_, next_, values_, longer_;
  int step_ = 0;
};

}  // namespace

int count_paths(int states, int length) {
  if (length < 1) {
    throw InputError("length is " + std::to_string(length) + "; a path has at least one state");
  }
  int paths = 1;
  for (int position = 0; position < length; ++position) {
    paths *= states;
    if (paths > kMaxPaths) {
      throw InputError("length " + std::to_string(length) + " with " + std::to_string(states) +
                       " states gives more than " + std::to_string(kMaxPaths) +
                       " paths, the limit; ask for shorter paths");
    }
  }
  return paths;
}

void check_chains(const Shape& shape, const std::vector<Chain>& chains) {
  for (const Chain& chain : chains) {
    check_steps(chain.start);
    check_index("a chain names initial distribution", chain.initial, shape.initials);
    for (const int matrix : chain.schedule) {
      check_index("the schedule names matrix", matrix, shape.matrices);
    }
  }
}

int count_columns(const Shape& shape, const Table& table) {
  const int histories = count_histories(shape.states, shape.memory);
  check_chains(shape, table.chains);
  for (const Term& term : table.terms) {
    check_index("a term names row", term.row, std::max(table.rows, 0));
    if (term.count < 1 || term.count > table.rows - term.row) {
      throw InputError("a term must fill at least one row, and end within the table");
    }
    check_index("a term names chain", term.chain, table.chains.size());
    check_steps(term.time);
    check_steps(term.time + std::min(term.count - 1, kMaxSteps + 1));
    check_steps(term.time - table.chains[term.chain].start);
    if (!std::isfinite(term.weight)) throw InputError("a term's weight is not finite");
  }
  if (table.reading == Reading::kStates) return count_paths(shape.states, table.length);
  if (table.reading == Reading::kHistories) return histories;
  return table.reading == Reading::kMatrix ? histories * shape.states : shape.states;
}

std::vector<double> read_table(const Shape& shape, const std::vector<Draw>& draws,
                               const Table& table, const ChainOptions& options) {
  const std::size_t columns = count_columns(shape, table), rows = std::max(table.rows, 0);
  std::vector<double> result(
      result_size(1.0 * draws.size() * rows, columns, "ask for fewer times or shorter paths"));
  std::vector<Term> terms = table.terms;
  std::stable_sort(terms.begin(), terms.end(), [](const Term& a, const Term& b) {
    return std::tie(a.chain, a.time) < std::tie(b.chain, b.time);
  });
  Monitor monitor(options.progress, draws.size());
  const auto fill = [&](int draw, int) {
    for (auto term = terms.begin(); term != terms.end();) {
      const int number = term->chain;
      const Chain& chain = table.chains[number];
      Reader reader({shape, draws[draw], chain}, shape.memory, monitor);
      for (; term != terms.end() && term->chain == number; ++term) {
        for (int later = 0; later < term->count; ++later) {
          reader.add(table, term->time + later - chain.start, term->weight, columns,
                     &result[(draw * rows + term->row + later) * columns]);
        }
      }
    }
    monitor.advance();
  };
  parallel_for(static_cast<int>(draws.size()), usable_threads(options.threads), monitor, fill);
  return result;
}

}  // namespace csmarkov::detail

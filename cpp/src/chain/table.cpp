// Distributions carried forwards from each chain's start.
#include "chain/table.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "chain/checks.hpp"
#include "chain/reader.hpp"
#include "likelihood/survival.hpp"
#include "support/parallel.hpp"

namespace csmarkov::detail {
namespace {

void check_index(const char* what, int index, std::size_t count) {
  if (index < 0 || static_cast<std::size_t>(index) >= count) {
    throw InputError(std::string(what) + " " + std::to_string(index) + "; it must be from 0 to " +
                     std::to_string(static_cast<long>(count) - 1));
  }
}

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
  check_deaths(table.cells.deaths, shape.matrices, shape.states);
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
  if (table.reading == Reading::kMatrix) return histories * shape.states;
  if (table.reading == Reading::kLongRun) return shape.states;
  if (table.cells.deaths.hazards.empty()) throw InputError("a table of lives needs deaths");
  return (table.reading == Reading::kLives ? 4 : histories) * shape.states;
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
    const Deaths& deaths = table.cells.deaths;
    const Deaths drawn{deaths.hazards, drawn_risks(deaths, shape.states, draws[draw].deviates)};
    for (auto term = terms.begin(); term != terms.end();) {
      const int number = term->chain;
      const Chain& chain = table.chains[number];
      Reader reader(shape, draws[draw], chain, drawn, monitor);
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

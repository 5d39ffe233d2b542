// The passes through a run of whole steps by one matrix, which is all of a survey's circuit and
// most of a cohort's. With few histories, what one step hands to the next stays in registers.
#pragma once

#include "kernels/taps.hpp"
#include "kernels/vector.hpp"

namespace csmarkov::detail {
namespace {

/// `Rest` is as in Node. The history h = (o, r) leads to (r, k).
template <int States, int Rest>
class Run {
 public:
  Run(const Tape& tape, const Node* first, int steps, const double* parameters)
      : tape_(tape), first_(first), end_(first + steps), matrix_(parameters + first->parameter) {}

  void forward(double* __restrict outputs) const {
    double mass[kHistories];
    unrolled<kHistories>([&](int h) { mass[h] = tape_.values[first_->parent_slot + h]; });
    double* __restrict to = tape_.values + first_->slot;
    for (const Node* node = first_; node < end_; ++node, to += kHistories) {
      step(matrix_, mass);
      unrolled<kHistories>([&](int h) { to[h] = mass[h]; });
      tap(*node, mass, [&](long output, double added) { outputs[output] += added; });
    }
  }

  void backward(const double* __restrict seeds, double* __restrict gradient) const {
    double adjoint[kHistories], slopes[kEntries] = {};
    double* __restrict to = tape_.adjoints + end_[-1].slot;
    unrolled<kHistories>([&](int h) { adjoint[h] = to[h]; });
    for (const Node* node = end_; node-- > first_; to -= kHistories) {
      for_each_tap(tape_, *node, [&](int output, double share, bool) {
        unrolled<States>([&](int k) {
          const double seed = share * seeds[output + k];
          unrolled<Rest>([&](int r) { adjoint[r * States + k] += seed; });
        });
      });
      const double* __restrict mass = tape_.values + node->parent_slot;
      double back[kHistories];
      unrolled<kHistories>([&](int h) {
        const double *ahead = adjoint + h % Rest * States, *row = matrix_ + h * States;
        back[h] = ahead[0] * row[0];
        unrolled<States - 1>([&](int k) { back[h] += ahead[k + 1] * row[k + 1]; });
        unrolled<States>([&](int k) { slopes[h * States + k] += ahead[k] * mass[h]; });
      });
      unrolled<kHistories>([&](int h) { to[h] = adjoint[h], adjoint[h] = back[h]; });
    }
    unrolled<kHistories>([&](int h) { tape_.adjoints[first_->parent_slot + h] += adjoint[h]; });
    unrolled<kEntries>([&](int i) { gradient[first_->parameter + i] += slopes[i]; });
  }

  /// Takes the parent's tangents in `from` to the last node's in `to`, which may be the same.
  void tangents(const Tangents& along, const Spans& spans, const double* from, double* to) const {
    Vector matrix[kEntries];
    unrolled<kEntries>([&](int i) { matrix[i] = splat(matrix_[i]); });
    for (const Span span : spans.of) {
      for (int j = span.begin; j < span.end; j += kLanes) {
        along.mixed ? carry<true>(along, matrix, j, from + j, to + j)
                    : carry<false>(along, matrix, j, from + j, to + j);
      }
    }
  }

 private:
  static constexpr int kHistories = States * Rest, kEntries = kHistories * States;

  template <class Value>
  [[gnu::always_inline]] static void step(const Value* matrix, Value* slots) {
    Value next[kHistories];
    unrolled<kHistories>([&](int i) {
      const int r = i / States;
      next[i] = slots[r] * matrix[i];
      unrolled<States - 1>(
          [&](int o) { next[i] += slots[(o + 1) * Rest + r] * matrix[(o + 1) * kHistories + i]; });
    });
    unrolled<kHistories>([&](int h) { slots[h] = next[h]; });
  }

  // The vector of columns at j.
  template <bool Mixed>
  void carry(const Tangents& along, const Vector* matrix, int j, const double* from,
             double* to) const {
    const long width = along.width;
    Vector tangent[kHistories], units[kHistories], mixed[kHistories][States - 1];
    int rows[kLanes];
    const bool is_own = find_units(along, j, units, rows);
    unrolled<kHistories>([&](int h) {
      tangent[h] = load(from + h * width);
      unrolled<Mixed ? States - 1 : 0>([&](int k) { mixed[h][k] = Vector{}; });
    });
    double* jacobian = along.jacobian + j;
    for (const Node* node = first_; node < end_; ++node) {
      if (Mixed) add_mixed(tape_.adjoints + node->slot, tangent, mixed);
      step(matrix, tangent);
      if (is_own) {
        const double* mass = tape_.values + node->parent_slot;
        const Vector masses = {mass[rows[0]], mass[rows[1]], mass[rows[2]], mass[rows[3]]};
        unrolled<kHistories>([&](int h) { tangent[h] += masses * units[h]; });
      }
      tap(*node, tangent, [&](long output, Vector added) {
        store(jacobian + output * width, load(jacobian + output * width) + added);
      });
    }
    unrolled<kHistories>([&](int h) {
      store(to + h * width, tangent[h]);
      unrolled<Mixed ? States - 1 : 0>([&](int k) {
        double* row = along.mixed + (first_->parameter + h * States + k + 1) * width + j;
        store(row, load(row) + mixed[h][k]);
      });
    });
  }

  // Only waves see a whole step: a piece of trajectory ends at an observation.
  template <class Value, class Add>
  [[gnu::always_inline]] void tap(const Node& node, const Value* slots, Add add) const {
    for_each_tap(tape_, node, [&](int output, double share, bool) {
      Value totals[States];
      unrolled<States>([&](int k) { totals[k] = slots[k]; });
      unrolled<kHistories - States>([&](int i) { totals[i % States] += slots[i + States]; });
      unrolled<States>([&](int k) { add(output + k, share * totals[k]); });
    });
  }

  // For each column that is a coordinate of this matrix: its row, and by history the change in
  // where that row leads. False if there is none.
  bool find_units(const Tangents& along, int j, Vector* units, int* rows) const {
    const int begin = along.before[first_->parameter] - j;
    const int end = along.before[first_->parameter + kEntries] - j;
    if (end <= 0 || begin >= kLanes) return false;
    Vector raised = splat(-1), lowered = raised;
    unrolled<kLanes>([&](int lane) {
      rows[lane] = 0;
      if (lane < begin || lane >= end) return;
      const int entry = along.entries[j + lane];
      rows[lane] = (entry - first_->parameter) / States;
      raised[lane] = (entry - first_->parameter) % kHistories;
      lowered[lane] = (along.pivot[entry] - first_->parameter) % kHistories;
    });
    unrolled<kHistories>([&](int h) {
      const Bits one = (Bits)splat(1);
      units[h] = (Vector)((Bits)(raised == h) & one) - (Vector)((Bits)(lowered == h) & one);
    });
    return true;
  }

  // The adjoints count from that of each row's first entry.
  [[gnu::always_inline]] static void add_mixed(const double* adjoint, const Vector* tangent,
                                               Vector (*mixed)[States - 1]) {
    unrolled<Rest*(States - 1)>([&](int i) {
      const int r = i / (States - 1), k = i % (States - 1);
      const double excess = adjoint[r * States + k + 1] - adjoint[r * States];
      unrolled<States>([&](int o) { mixed[o * Rest + r][k] += excess * tangent[o * Rest + r]; });
    });
  }

  const Tape tape_;
  const Node *first_, *end_;
  const double* __restrict matrix_;
};

/// The most histories whose tangents fit in the registers. Without AVX2, x86 has too few.
#if defined(__x86_64__) && !defined(__AVX2__)
constexpr int kMostInRun = 0;
#else
constexpr int kMostInRun = 9;
#endif

template <int States, int Rest>
constexpr bool kHasRun = States > 0 && (States * Rest <= kMostInRun);

template <int States>
inline bool is_in_run(const Node& node) {
  return node.is_whole && ((kHasRun<States, 1> && node.rest == 1) ||
                           (kHasRun<States, States> && node.rest == States));
}

/// Calls visit(run) for the `steps` nodes from `first` on.
template <int States, class Visit>
inline void visit_run(const Tape& tape, const Node* first, int steps, const double* parameters,
                      Visit visit) {
  if constexpr (kHasRun<States, States>) {
    if (first->rest > 1) return visit(Run<States, States>(tape, first, steps, parameters));
  }
  if constexpr (kHasRun<States, 1>) visit(Run<States, 1>(tape, first, steps, parameters));
}

/// The number of live nodes in the run that begins at `index` among them.
inline int steps_ahead(const Tape& tape, int index) {
  int end = index + 1;
  while (end < tape.live_count && tape.nodes[tape.live[end]].continues) ++end;
  return end - index;
}

}  // namespace
}  // namespace csmarkov::detail

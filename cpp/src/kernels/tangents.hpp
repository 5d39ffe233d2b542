// The derivatives of a circuit's nodes along every coordinate, carried forwards.
// `States` is as in recursions.hpp.
#pragma once

#include "kernels/recursions.hpp"

namespace csmarkov::detail {
namespace {

template <int States>
class TangentPass {
 public:
  static void run(const Tape& tape, const double* parameters, const Tangents& along) {
    const TangentPass pass(tape, parameters, along);
    for (int index = 0, steps; index < tape.live_count; index += steps) {
      const Node& node = tape.nodes[tape.live[index]];
      const bool in_run = is_in_run<States>(node);
      steps = in_run ? steps_ahead(tape, index) : 1;
      in_run ? pass.follow_run(&node, steps) : pass.visit(tape.live[index]);
    }
  }

 private:
  TangentPass(const Tape& tape, const double* parameters, const Tangents& along)
      : tape_(tape), parameters_(parameters), along_(along) {}

  int states() const { return States ? States : tape_.states; }
  double* buffer(int index) const {
    return along_.buffers + static_cast<long>(index) * tape_.histories_count * along_.width;
  }

  template <class Visit>
  static void for_each_vector(const Spans& spans, Visit visit) {
    for (const Span span : spans.of) {
      for (int j = span.begin; j < span.end; j += kLanes) visit(j);
    }
  }

  static void add_row(const Spans& spans, double factor, const double* from, double* to) {
    for_each_vector(spans, [&](int j) { store(to + j, load(to + j) + factor * load(from + j)); });
  }

  void follow_run(const Node* first, int steps) const {
    const int last = first[steps - 1].buffer;
    const Spans spans = along_.spans[last] = widen(*first);
    visit_run<States>(tape_, first, steps, parameters_, [&](const auto& run) {
      run.tangents(along_, spans, buffer(first->parent_buffer), buffer(last));
    });
  }

  void visit(int index) const {
    const Node& node = tape_.nodes[index];
    const int width = along_.width;
    double* to = buffer(node.buffer);
    const Spans spans = along_.spans[node.buffer] = node.parent < 0 ? start(node, to) : widen(node);
    if (node.kind == NodeKind::kStep) {
      const double* from = buffer(node.parent_buffer);
      if (node.observed >= 0) {
        node.oldest_unknown ? step<true, true>(node, spans, from, to)
                            : step<false, true>(node, spans, from, to);
      } else {
        node.oldest_unknown ? step<true, false>(node, spans, from, to)
                            : step<false, false>(node, spans, from, to);
      }
      if (along_.mixed) add_mixed(node, spans, from);
    } else if (node.kind == NodeKind::kReading) {
      read(node, spans, buffer(node.parent_buffer), to);
    }
    for (int i = 0; node.rescale && i < node.size * width; i += width) {
      const double scale = tape_.scales[index];
      for_each_vector(spans, [&](int j) { store(to + i + j, scale * load(to + i + j)); });
    }
    for_each_tap(tape_, node, [&](int output, double share, bool by_state) {
      double* rows = along_.jacobian + static_cast<long>(output) * width;
      by_state ? tap<true>(node, spans, share, to, rows) : tap<false>(node, spans, share, to, rows);
    });
  }

  // The columns of some consecutive parameters.
  Span span_of(int parameter, int count) const {
    const int begin = along_.before[parameter], end = along_.before[parameter + count];
    return begin < end ? Span{begin & -kLanes, (end + kLanes - 1) & -kLanes} : Span{0, 0};
  }

  Spans start(const Node& node, double* to) const {
    if (node.kind != NodeKind::kInitial) return {};
    const int histories = tape_.histories_count;
    const Spans spans = {{{0, 0}, span_of(node.parameter, histories)}};
    for (int i = 0; i < node.size; ++i, to += along_.width) {
      for_each_vector(spans, [&](int j) { store(to + j, Vector{}); });
      add_entry(node.parameter, histories, tape_.histories[node.histories + i], 1, to);
    }
    return spans;
  }

  // Gives the parent the columns that this node adds, as zeros.
  Spans widen(const Node& node) const {
    Spans& spans = along_.spans[node.parent_buffer];
    const Span own = node.kind == NodeKind::kStep
                         ? span_of(node.parameter, tape_.histories_count * states())
                     : tape_.first_error >= 0 ? span_of(tape_.first_error, states() * states())
                                              : Span{0, 0};
    Span &first = spans.of[0], &second = spans.of[1];
    if (own.begin == own.end || (first.begin <= own.begin && own.end <= first.end)) return spans;
    const auto hull = [](Span a, Span b) {
      return a.begin == a.end
                 ? b
                 : Span{a.begin < b.begin ? a.begin : b.begin, a.end > b.end ? a.end : b.end};
    };
    Span wider = hull(first, own);
    const bool meets = second.begin <= wider.end && wider.begin <= second.end;
    if (meets) wider = hull(second, wider);
    double* rows = buffer(node.parent_buffer);
    for (int j = wider.begin; j < wider.end; j += kLanes) {
      if ((first.begin <= j && j < first.end) || (second.begin <= j && j < second.end)) continue;
      for (long i = 0; i < tape_.nodes[node.parent].size; ++i)
        store(rows + i * along_.width + j, Vector{});
    }
    first = wider;
    if (meets) second = {0, 0};
    return spans;
  }

  // Adds `mass` times the tangent of one entry of a simplex.
  void add_entry(int simplex, int size, int entry, double mass, double* to) const {
    const int column = along_.column[simplex + entry];
    if (column >= 0) {
      to[column] += mass;
    } else if (along_.pivot[simplex] == simplex + entry) {
      for (int j = along_.before[simplex]; j < along_.before[simplex + size]; ++j) to[j] -= mass;
    }
  }

  // Adds `mass` times the tangents of a whole row of a matrix. Whole vectors are written, because
  // the next step's loads would have to wait for narrower stores.
  void add_entries(int row, double mass, double* __restrict to) const {
    const int n = states(), width = along_.width;
    if constexpr (States > 0) {
      const double* __restrict units = along_.units + row * 2 * kLanes;
      const int end = along_.before[row + n];
      for (int j = along_.before[row] & -kLanes; j < end; j += kLanes, units += kLanes) {
        for (int k = 0; k < n; ++k) {
          double* vector = to + k * width + j;
          store(vector, load(vector) + mass * load(units + k * 2 * kLanes));
        }
      }
    } else {
      double* pivot = to + (along_.pivot[row] - row) * width;
      for (int k = 0; k < n; ++k) {
        const int column = along_.column[row + k];
        if (column < 0) continue;
        to[k * width + column] += mass;
        pivot[column] -= mass;
      }
    }
  }

  template <bool OldestUnknown, bool Observed>
  void step(const Node& node, const Spans& spans, const double* __restrict from,
            double* __restrict to) const {
    const int n = states(), oldest = OldestUnknown ? n : 1, count = Observed ? 1 : n;
    const int rest = node.rest, width = along_.width;
    const int* codes = tape_.histories + node.histories;
    const double* mass = tape_.values + node.parent_slot;
    const double* matrix = parameters_ + node.parameter + (Observed ? node.observed : 0);
    for (int r = 0; r < rest; ++r, from += width, to += count * width) {
      if constexpr (States > 0) {
        multiply<OldestUnknown ? States : 1, Observed ? 1 : States>(spans, matrix, codes + r, rest,
                                                                    from, to);
      } else {
        for (int k = 0; k < count; ++k)
          multiply_sparse(spans, oldest, matrix + k, codes + r, rest, from, to + k * width);
      }
      for (int i = r; i < oldest * rest; i += rest) {
        const int row = node.parameter + codes[i] * n;
        Observed ? add_entry(row, n, node.observed, mass[i], to) : add_entries(row, mass[i], to);
      }
    }
  }

  // `Count` rows, from `Oldest` rows of the parent that lie `rest` apart.
  template <int Oldest, int Count>
  void multiply(const Spans& spans, const double* matrix, const int* codes, int rest,
                const double* __restrict from, double* __restrict to) const {
    const long width = along_.width, stride = rest * width;
    Vector factors[Oldest][Count];
    for (int o = 0; o < Oldest; ++o) {
      for (int k = 0; k < Count; ++k) factors[o][k] = splat(matrix[codes[o * rest] * States + k]);
    }
    for_each_vector(spans, [&](int j) {
      Vector totals[Count];
      const Vector first = load(from + j);
      for (int k = 0; k < Count; ++k) totals[k] = factors[0][k] * first;
      for (int o = 1; o < Oldest; ++o) {
        const Vector parent = load(from + o * stride + j);
        for (int k = 0; k < Count; ++k) totals[k] += factors[o][k] * parent;
      }
      for (int k = 0; k < Count; ++k) store(to + k * width + j, totals[k]);
    });
  }

  // One row. With many states, most of a fitted matrix is zero.
  void multiply_sparse(const Spans& spans, int oldest, const double* matrix, const int* codes,
                       int rest, const double* __restrict from, double* __restrict to) const {
    double factors[256];
    const double* rows[256];
    int count = 0;
    for (int o = 0; o < oldest; ++o) {
      factors[count] = matrix[codes[o * rest] * states()];
      rows[count] = from + static_cast<long>(o) * rest * along_.width;
      count += factors[count] != 0;
    }
    for_each_vector(spans, [&](int j) {
      Vector total = {};
      for (int o = 0; o < count; ++o) total += factors[o] * load(rows[o] + j);
      store(to + j, total);
    });
  }

  // Adds the node's slots to the rows of a wave's states, or all to the row of a piece.
  template <bool ByState>
  void tap(const Node& node, const Spans& spans, double share, const double* __restrict from,
           double* __restrict rows) const {
    constexpr int kTogether = ByState && States ? States : 1;
    const long width = along_.width, end = node.size * width;
    const long stride = ByState ? states() * width : width;
    for (long first = 0; first < stride; first += kTogether * width) {
      for_each_vector(spans, [&](long j) {
        j += first;
        Vector totals[kTogether];
        for (int k = 0; k < kTogether; ++k) totals[k] = load(rows + k * width + j);
        for (long i = j; i < end; i += stride) {
          for (int k = 0; k < kTogether; ++k) totals[k] += share * load(from + i + k * width);
        }
        for (int k = 0; k < kTogether; ++k) store(rows + k * width + j, totals[k]);
      });
    }
  }

  // A reading is bilinear in its parent and the errors.
  void read(const Node& node, const Spans& spans, const double* __restrict from,
            double* __restrict to) const {
    const int n = states(), width = along_.width;
    const double *mass = tape_.values + node.parent_slot, *adjoint = tape_.adjoints + node.slot;
    const double* likelihoods = tape_.readings + node.parameter;
    // The parent's slot i, whose latest state is k, is read as `seen` into the slot `into`.
    const auto add_error = [&](int i, int k, int seen, int into) {
      const int row = tape_.first_error + k * n;
      add_entry(row, n, seen, mass[i], to + into * width);
      if (along_.mixed)
        add_row(spans, adjoint[into], from + i * width, along_.mixed + (long{row} + seen) * width);
    };
    const bool is_estimated = tape_.first_error >= 0;
    if (node.observed >= 0) {
      const int* members = tape_.histories + node.histories;
      for (int i = 0; i < node.size; i += n) {
        for (int k = 0; k < n; ++k) {
          const int row = (i + k) * width;
          for_each_vector(
              spans, [&](int j) { store(to + row + j, likelihoods[k] * load(from + row + j)); });
          for (int m = 0; is_estimated && m < node.rest; ++m)
            add_error(i + k, k, members[m], i + k);
        }
      }
      return;
    }
    __builtin_memset(to, 0, sizeof(double) * n * width);
    for (int i = 0; i < tape_.nodes[node.parent].size; ++i) {
      for (int seen = 0; seen < n; ++seen) {
        add_row(spans, likelihoods[seen * n + i % n], from + i * width, to + seen * width);
        if (is_estimated) add_error(i, i % n, seen, seen);
      }
    }
  }

  // A step is bilinear in its parent and its matrix, so these are its only second derivatives.
  // Where a whole row is used, its adjoints count from the pivot's, and only coordinates need them.
  void add_mixed(const Node& node, const Spans& spans, const double* from) const {
    const int n = states(), oldest = node.oldest_unknown ? n : 1;
    const long width = along_.width;
    const int* codes = tape_.histories + node.histories;
    for (int o = 0; o < oldest; ++o) {
      for (int r = 0; r < node.rest; ++r, from += width) {
        const int row = node.parameter + *codes++ * n;
        double* to = along_.mixed + row * width;
        if (node.observed >= 0) {
          add_row(spans, tape_.adjoints[node.slot + r], from, to + node.observed * width);
          continue;
        }
        const double* adjoint = tape_.adjoints + node.slot + r * n;
        const double of_pivot = adjoint[along_.pivot[row] - row];
        for (int k = 0; k < n; ++k) {
          if (along_.column[row + k] >= 0)
            add_row(spans, adjoint[k] - of_pivot, from, to + k * width);
        }
      }
    }
  }

  const Tape tape_;
  const double* parameters_;
  const Tangents along_;
};

}  // namespace
}  // namespace csmarkov::detail

// The forward algorithm over a circuit, and its adjoint.
// `States` is the number of states where it is known at compile time, and 0 otherwise.
#pragma once

#include "kernels/runs.hpp"
#include "kernels/taps.hpp"

namespace csmarkov::detail {
namespace {

template <int States>
class Recursions {
 public:
  static void forward(const Tape& tape, const double* parameters, double* outputs) {
    const int n = States ? States : tape.states;
    for (int index = 0; index < tape.live_count; ++index) {
      const Node& node = tape.nodes[tape.live[index]];
      if (is_in_run<States>(node)) {
        const int steps = steps_ahead(tape, index);
        visit_run<States>(tape, &node, steps, parameters,
                          [&](const auto& run) { run.forward(outputs); });
        index += steps - 1;
        continue;
      }
      double* to = tape.values + node.slot;
      const int* codes = tape.histories + node.histories;
      if (node.kind == NodeKind::kStep) {
        const double *from = tape.values + node.parent_slot, *matrix = parameters + node.parameter;
        node.oldest_unknown ? step<true>(n, node, codes, matrix, from, to)
                            : step<false>(n, node, codes, matrix, from, to);
      } else if (node.kind == NodeKind::kReading) {
        read(n, tape, node, tape.values + node.parent_slot, to);
      } else if (node.kind == NodeKind::kInitial) {
        for (int i = 0; i < node.size; ++i) to[i] = parameters[node.parameter + codes[i]];
      } else if (node.kind == NodeKind::kSurvival) {
        survive(tape, node);
      }
      if (node.rescale) {
        const double total = sum(node.size, to);
        const double scale = tape.scales[tape.live[index]] = total > 1e-300 ? 1 / total : 1;
        for (int i = 0; i < node.size; ++i) to[i] *= scale;
      }
      for_each_tap(tape, node, [&](int output, double share, bool by_state) {
        if (!by_state) {
          outputs[output] += sum(node.size, to);
          return;
        }
        for (int k = 0; k < n; ++k) {
          double total = to[k];
          for (int i = k + n; i < node.size; i += n) total += to[i];
          outputs[output + k] += share * total;
        }
      });
    }
  }

  static void backward(const Tape& tape, const double* parameters, const double* seeds,
                       double* gradient) {
    const int n = States ? States : tape.states;
    for (int index = tape.live_count - 1; index >= 0; --index) {
      const Node& node = tape.nodes[tape.live[index]];
      if (is_in_run<States>(node)) {
        const Node* first = &node;
        int steps = 1;
        for (; first->continues; --first, --index) ++steps;
        visit_run<States>(tape, first, steps, parameters,
                          [&](const auto& run) { run.backward(seeds, gradient); });
        continue;
      }
      double* adjoint = tape.adjoints + node.slot;
      for_each_tap(tape, node, [&](int output, double share, bool by_state) {
        if (!by_state) {
          for (int i = 0; i < node.size; ++i) adjoint[i] += seeds[output];
          return;
        }
        for (int i = 0; i < node.size; i += n) {
          for (int k = 0; k < n; ++k) adjoint[i + k] += share * seeds[output + k];
        }
      });
      if (node.rescale) {
        for (int i = 0; i < node.size; ++i) adjoint[i] *= tape.scales[tape.live[index]];
      }
      const int* codes = tape.histories + node.histories;
      if (node.kind == NodeKind::kStep) {
        node.oldest_unknown ? step_back<true>(n, tape, node, parameters, gradient)
                            : step_back<false>(n, tape, node, parameters, gradient);
      } else if (node.kind == NodeKind::kReading) {
        read_back(n, tape, node);
      } else if (node.kind == NodeKind::kInitial) {
        for (int i = 0; i < node.size; ++i) gradient[node.parameter + codes[i]] += adjoint[i];
      } else if (node.kind == NodeKind::kSurvival) {
        survive_back(tape, node);
      }
    }
  }

 private:
  static double sum(int count, const double* values) {
    double total = 0;
    for (int i = 0; i < count; ++i) total += values[i];
    return total;
  }

  template <bool OldestUnknown>
  static void step(int n, const Node& node, const int* codes, const double* __restrict matrix,
                   const double* __restrict from, double* __restrict to) {
    const int oldest = OldestUnknown ? n : 1, rest = node.rest;
    if (node.observed >= 0) {
      matrix += node.observed;
      for (int r = 0; r < rest; ++r) {
        double total = from[r] * matrix[codes[r] * n];
        for (int o = 1; o < oldest; ++o)
          total += from[o * rest + r] * matrix[codes[o * rest + r] * n];
        to[r] = total;
      }
      return;
    }
    for (int r = 0; r < rest; ++r, to += n) {
      for (int k = 0; k < n; ++k) to[k] = from[r] * matrix[codes[r] * n + k];
      for (int o = 1; o < oldest; ++o) {
        const double mass = from[o * rest + r], *row = matrix + codes[o * rest + r] * n;
        for (int k = 0; k < n; ++k) to[k] += mass * row[k];
      }
    }
  }

  template <bool OldestUnknown>
  static void step_back(int n, const Tape& tape, const Node& node, const double* parameters,
                        double* gradient) {
    const int oldest = OldestUnknown ? n : 1, rest = node.rest;
    const int* codes = tape.histories + node.histories;
    const double* __restrict from = tape.values + node.parent_slot;
    const double* __restrict adjoint = tape.adjoints + node.slot;
    double* __restrict back = tape.adjoints + node.parent_slot;
    const double* __restrict matrix = parameters + node.parameter;
    double* __restrict slope = gradient + node.parameter;
    if (node.observed >= 0) {
      for (int r = 0; r < rest; ++r) {
        for (int o = 0; o < oldest; ++o) {
          const int i = o * rest + r, entry = codes[i] * n + node.observed;
          back[i] += adjoint[r] * matrix[entry];
          slope[entry] += adjoint[r] * from[i];
        }
      }
      return;
    }
    for (int r = 0; r < rest; ++r, adjoint += n) {
      for (int o = 0; o < oldest; ++o) {
        const int i = o * rest + r, row = codes[i] * n;
        double total = back[i];
        for (int k = 0; k < n; ++k) total += adjoint[k] * matrix[row + k];
        back[i] = total;
        for (int k = 0; k < n; ++k) slope[row + k] += adjoint[k] * from[i];
      }
    }
  }

  static void read(int n, const Tape& tape, const Node& node, const double* __restrict from,
                   double* __restrict to) {
    const double* __restrict likelihoods = tape.readings + node.parameter;
    if (node.observed >= 0) {
      for (int i = 0; i < node.size; i += n) {
        for (int k = 0; k < n; ++k) to[i + k] = from[i + k] * likelihoods[k];
      }
      return;
    }
    for (int seen = 0; seen < n; ++seen, likelihoods += n) {
      double total = 0;
      for (int i = 0; i < tape.nodes[node.parent].size; i += n) {
        for (int k = 0; k < n; ++k) total += from[i + k] * likelihoods[k];
      }
      to[seen] = total;
    }
  }

  static void read_back(int n, const Tape& tape, const Node& node) {
    const double* __restrict from = tape.values + node.parent_slot;
    const double* __restrict adjoint = tape.adjoints + node.slot;
    double* __restrict back = tape.adjoints + node.parent_slot;
    const double* __restrict likelihoods = tape.readings + node.parameter;
    double* __restrict slope = tape.by_reading + node.parameter;
    if (node.observed >= 0) {
      for (int i = 0; i < node.size; i += n) {
        for (int k = 0; k < n; ++k) {
          back[i + k] += adjoint[i + k] * likelihoods[k];
          slope[k] += adjoint[i + k] * from[i + k];
        }
      }
      return;
    }
    for (int seen = 0; seen < n; ++seen, likelihoods += n, slope += n) {
      for (int i = 0; i < tape.nodes[node.parent].size; i += n) {
        for (int k = 0; k < n; ++k) {
          back[i + k] += adjoint[seen] * likelihoods[k];
          slope[k] += adjoint[seen] * from[i + k];
        }
      }
    }
  }
};

}  // namespace
}  // namespace csmarkov::detail

// The forward algorithm over a circuit, its adjoint and its tangents.
// `States` is the number of states where it is known at compile time, and 0 otherwise.
#pragma once

#include "kernels/vector.hpp"

namespace csmarkov::detail {
namespace {

template <int States>
class Recursions {
 public:
  static void forward(const Tape& tape, const double* parameters, double* outputs) {
    const int n = States ? States : tape.states;
    for (int index = 0; index < tape.live_count; ++index) {
      const Node& node = tape.nodes[tape.live[index]];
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

  static void tangents(const Tape& tape, const double* parameters, const Tangents& along) {
    const int n = States ? States : tape.states, width = along.width;
    const long block = static_cast<long>(tape.histories_count) * width;
    for (int index = 0; index < tape.live_count; ++index) {
      const Node& node = tape.nodes[tape.live[index]];
      double* to = along.buffers + node.buffer * block;
      if (node.kind == NodeKind::kStep) {
        const double* from = along.buffers + node.parent_buffer * block;
        node.oldest_unknown ? step_tangents<true>(n, tape, node, parameters, along, from, to)
                            : step_tangents<false>(n, tape, node, parameters, along, from, to);
        if (along.mixed) add_mixed(n, tape, node, along, from);
      } else if (node.kind == NodeKind::kReading) {
        read_tangents(n, tape, node, along, along.buffers + node.parent_buffer * block, to);
      } else {
        __builtin_memset(to, 0, sizeof(double) * node.size * width);
        for (int i = 0; node.kind == NodeKind::kInitial && i < node.size; ++i) {
          add_entry(along, node.parameter, tape.histories_count, tape.histories[node.histories + i],
                    1, to + i * width);
        }
      }
      if (node.rescale) {
        for (int j = 0; j < node.size * width; ++j) to[j] *= tape.scales[tape.live[index]];
      }
      for_each_tap(tape, node, [&](int output, double share, bool by_state) {
        double* rows = along.jacobian + static_cast<long>(output) * width;
        const int stride = by_state ? n * width : width;
        for (int j = 0; j < node.size * width; j += stride)
          add_multiple(stride, share, to + j, rows);
      });
    }
  }

 private:
  static double sum(int count, const double* values) {
    double total = 0;
    for (int i = 0; i < count; ++i) total += values[i];
    return total;
  }

  template <class Visit>
  static void for_each_tap(const Tape& tape, const Node& node, Visit visit) {
    for (const Tap* tap = tape.taps + node.first_tap; tap < tape.taps + node.last_tap; ++tap) {
      const int output = tape.first_output[tap->term];
      if (output >= 0) visit(output, tap->share, tap->term < tape.waves);
    }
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

  // Adds `mass` times the tangent of one entry of a simplex.
  static void add_entry(const Tangents& along, int simplex, int size, int entry, double mass,
                        double* to) {
    const int* column = along.column + simplex;
    if (column[entry] >= 0) {
      to[column[entry]] += mass;
    } else if (along.pivot[simplex] == simplex + entry) {
      for (int k = 0; k < size; ++k) {
        if (column[k] >= 0) to[column[k]] -= mass;
      }
    }
  }

  template <bool OldestUnknown>
  static void step_tangents(int n, const Tape& tape, const Node& node, const double* parameters,
                            const Tangents& along, const double* __restrict from,
                            double* __restrict to) {
    const int oldest = OldestUnknown ? n : 1, rest = node.rest, width = along.width;
    const int* codes = tape.histories + node.histories;
    const double* mass = tape.values + node.parent_slot;
    const int first = node.observed >= 0 ? node.observed : 0, count = node.observed >= 0 ? 1 : n;
    const int stride = rest * width;
    for (int r = 0; r < rest; ++r, from += width, to += count * width) {
      for (int k = 0; k < count; ++k) {
        const double* entries = parameters + node.parameter + first + k;
        double factors[States ? States : 256];
        for (int o = 0; o < oldest; ++o) factors[o] = entries[codes[o * rest + r] * n];
        for (int j = 0; j < width; j += kLanes) {
          Vector total = factors[0] * load(from + j);
          for (int o = 1; o < oldest; ++o) total += factors[o] * load(from + o * stride + j);
          store(to + k * width + j, total);
        }
      }
      for (int o = 0; o < oldest; ++o) {
        const int i = o * rest + r, row = node.parameter + codes[i] * n;
        if (node.observed >= 0) {
          add_entry(along, row, n, node.observed, mass[i], to);
          continue;
        }
        double* pivot = to + (along.pivot[row] - row) * width;
        for (int k = 0; k < n; ++k) {
          const int column = along.column[row + k];
          if (column < 0) continue;
          to[k * width + column] += mass[i];
          pivot[column] -= mass[i];
        }
      }
    }
  }

  // A reading is bilinear in its parent and the errors.
  static void read_tangents(int n, const Tape& tape, const Node& node, const Tangents& along,
                            const double* __restrict from, double* __restrict to) {
    const int width = along.width;
    const double *mass = tape.values + node.parent_slot, *adjoint = tape.adjoints + node.slot;
    const double* likelihoods = tape.readings + node.parameter;
    // The parent's slot i, whose latest state is k, is read as `seen` into the slot `into`.
    const auto add_error = [&](int i, int k, int seen, int into) {
      const int row = tape.first_error + k * n;
      add_entry(along, row, n, seen, mass[i], to + into * width);
      if (along.mixed)
        add_multiple(width, adjoint[into], from + i * width,
                     along.mixed + (long{row} + seen) * width);
    };
    const bool is_estimated = tape.first_error >= 0;
    if (node.observed >= 0) {
      const int* members = tape.histories + node.histories;
      for (int i = 0; i < node.size; i += n) {
        for (int k = 0; k < n; ++k) {
          for (int j = (i + k) * width; j < (i + k + 1) * width; j += kLanes)
            store(to + j, likelihoods[k] * load(from + j));
          for (int m = 0; is_estimated && m < node.rest; ++m)
            add_error(i + k, k, members[m], i + k);
        }
      }
      return;
    }
    __builtin_memset(to, 0, sizeof(double) * n * width);
    for (int i = 0; i < tape.nodes[node.parent].size; ++i) {
      for (int seen = 0; seen < n; ++seen) {
        add_multiple(width, likelihoods[seen * n + i % n], from + i * width, to + seen * width);
        if (is_estimated) add_error(i, i % n, seen, seen);
      }
    }
  }

  // A step is bilinear in its parent and its matrix, so these are its only second derivatives.
  static void add_mixed(int n, const Tape& tape, const Node& node, const Tangents& along,
                        const double* from) {
    const int oldest = node.oldest_unknown ? n : 1, width = along.width;
    const int first = node.observed >= 0 ? node.observed : 0, count = node.observed >= 0 ? 1 : n;
    const int* codes = tape.histories + node.histories;
    const double* adjoint = tape.adjoints + node.slot;
    for (int o = 0; o < oldest; ++o) {
      for (int r = 0; r < node.rest; ++r, from += width) {
        const long entry = node.parameter + codes[o * node.rest + r] * n + first;
        for (int k = 0; k < count; ++k) {
          add_multiple(width, adjoint[r * count + k], from, along.mixed + (entry + k) * width);
        }
      }
    }
  }
};

}  // namespace
}  // namespace csmarkov::detail

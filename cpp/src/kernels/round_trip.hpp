// Columns of the curvature of a circuit of waves, as the tangent of its gradient.
//
// Tangents go forwards through the entries above zero, are weighed at the waves, and come back as
// tangents of the adjoints. A column costs three passes, however many other columns there are.
#pragma once

#include "kernels/recursions.hpp"

namespace csmarkov::detail {
namespace {

/// kStripColumns numbers, in registers.
struct Strip {
  static constexpr int kVectors = kStripColumns / kLanes;

  void add(double factor, const double* row) {
    for (int q = 0; q < kVectors; ++q) vectors[q] += factor * load(row + q * kLanes);
  }
  void write(double* row) const {
    for (int q = 0; q < kVectors; ++q) store(row + q * kLanes, vectors[q]);
  }
  void add_to(double* row) const {
    for (int q = 0; q < kVectors; ++q) store(row + q * kLanes, load(row + q * kLanes) + vectors[q]);
  }

  Vector vectors[kVectors] = {};
};

inline double* strip_at(double* rows, long index) { return rows + index * kStripColumns; }

inline Strip follow(const Links& links, int list, double* rows) {
  Strip total;
  for (int link = links.first[list]; link < links.first[list + 1]; ++link)
    total.add(links.probability[link], strip_at(rows, links.other[link]));
  return total;
}

inline void go_forwards(const Tape& tape, const RoundTrip& trip, const Direction* directions,
                        int columns) {
  const int n = tape.states, histories = tape.histories_count;
  for (const int* index = tape.live; index < tape.live + tape.live_count; ++index) {
    const Node& node = tape.nodes[*index];
    const int block = trip.blocks[*index];
    double* to = strip_at(trip.tangents, node.slot);
    if (node.kind == NodeKind::kStep) {
      double* from = strip_at(trip.tangents, node.parent_slot);
      for (int h = 0; h < histories; ++h)
        follow(trip.into, block * histories + h, from).write(strip_at(to, h));
    } else {
      __builtin_memset(to, 0, sizeof(double) * histories * kStripColumns);
    }
    for (int c = 0; c < columns; ++c) {
      const auto [own, source, raised, lowered] = directions[c];
      if (own != block) continue;
      const double mass = source < 0 ? 1 : tape.values[node.parent_slot + source];
      strip_at(to, raised)[c] += mass;
      strip_at(to, lowered)[c] -= mass;
    }
    for_each_tap(tape, node, [&](int output, double share, bool) {
      for (int k = 0; k < n; ++k) {
        Strip total;
        for (int h = k; h < histories; h += n) total.add(share, strip_at(to, h));
        total.add_to(strip_at(trip.outputs, output + k));
      }
    });
    __builtin_memset(strip_at(trip.adjoints, node.slot), 0,
                     sizeof(double) * histories * kStripColumns);
  }
}

inline void come_back(const Tape& tape, const RoundTrip& trip, const Direction* directions,
                      int columns) {
  const int n = tape.states, histories = tape.histories_count;
  for (int place = tape.live_count - 1; place >= 0; --place) {
    const Node& node = tape.nodes[tape.live[place]];
    double* own = strip_at(trip.adjoints, node.slot);
    for_each_tap(tape, node, [&](int output, double share, bool) {
      for (int k = 0; k < n; ++k) {
        Strip seed;
        seed.add(share * trip.precisions[output + k], strip_at(trip.outputs, output + k));
        for (int h = k; h < histories; h += n) seed.add_to(strip_at(own, h));
      }
    });
    if (node.kind != NodeKind::kStep) continue;
    const int block = trip.blocks[tape.live[place]];
    double* back = strip_at(trip.adjoints, node.parent_slot);
    for (int h = 0; h < histories; ++h)
      follow(trip.out_of, block * histories + h, own).add_to(strip_at(back, h));
    const double* adjoint = tape.adjoints + node.slot;
    for (int c = 0; trip.exact && c < columns; ++c) {
      const auto [owner, source, raised, lowered] = directions[c];
      if (owner == block) strip_at(back, source)[c] += adjoint[raised] - adjoint[lowered];
    }
  }
}

// The tangents of the objective's slope along one direction.
inline Strip slope_tangents(const Tape& tape, const RoundTrip& trip, const Direction& direction) {
  const auto [block, source, raised, lowered] = direction;
  Strip total, opposite;
  for (int user = trip.first_user[block]; user < trip.first_user[block + 1]; ++user) {
    const Node& node = tape.nodes[trip.users[user]];
    const double mass = source < 0 ? 1 : tape.values[node.parent_slot + source];
    total.add(mass, strip_at(trip.adjoints, node.slot + raised));
    opposite.add(mass, strip_at(trip.adjoints, node.slot + lowered));
    if (!trip.exact || source < 0) continue;
    total.add(tape.adjoints[node.slot + raised] - tape.adjoints[node.slot + lowered],
              strip_at(trip.tangents, node.parent_slot + source));
  }
  for (int q = 0; q < Strip::kVectors; ++q) total.vectors[q] -= opposite.vectors[q];
  return total;
}

void round_trip(const Tape& tape, const RoundTrip& trip, int first, double* matrix) {
  const int columns = trip.count - first < kStripColumns ? trip.count - first : kStripColumns;
  go_forwards(tape, trip, trip.directions + first, columns);
  come_back(tape, trip, trip.directions + first, columns);
  const long width = trip.width;
  for (int i = first; i < trip.count; ++i) {
    double row[kStripColumns];
    slope_tangents(tape, trip, trip.directions[i]).write(row);
    for (int c = 0; c < columns && first + c <= i; ++c)
      matrix[i * width + first + c] = matrix[(first + c) * width + i] = row[c];
  }
}

}  // namespace
}  // namespace csmarkov::detail

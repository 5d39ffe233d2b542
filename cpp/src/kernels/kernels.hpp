// The inner loops, compiled once for each instruction set and chosen at run time.
//
// They see plain structs and pointers only: an inline library function compiled here with AVX2
// could be the copy that the linker keeps for everyone.
#pragma once

namespace csmarkov::detail {

/// Dense rows are padded with zeros to a multiple of this.
inline constexpr int kLanes = 4;
constexpr int padded(int count) { return (count + kLanes - 1) / kLanes * kLanes; }

enum class NodeKind : unsigned char {
  kStep,      ///< One step on from its parent.
  kInitial,   ///< Entries of an initial distribution.
  kKnown,     ///< One history with probability one.
  kShares,    ///< The observed shares of an anonymised cohort's wave; filled in by the caller.
  kSurvival,  ///< Those of its parent who survive the next step; see survival.hpp.
  /// Its parent times the likelihood of the label `observed`; or without one, what a wave sees of
  /// its parent. See readings.hpp.
  kReading,
};

/// The probabilities of the histories that agree with the observations on a path from a root.
/// A step sums out the oldest state: slot (r, k) = sum over o of parent(o, r) * P[(o, r), k],
/// where o and k run over all states or only the observed one.
struct Node {
  NodeKind kind;
  bool oldest_unknown;  ///< Whether o runs over all states.
  bool rescale;         ///< Whether its slots are divided by their sum, against underflow.
  bool lends;           ///< For kSurvival: whether other nodes borrow its baseline hazard.
  bool is_whole;        ///< Whether it is a step from every history to every history.
  bool continues;       ///< Whether it is whole, and the only child of such a step by its matrix.
  int observed;         ///< The newest state, or -1 if k runs over all.
  union {
    int rest;    ///< The number of values of r; for kReading, of its label's states that can err.
    int lender;  ///< For kSurvival: the node that solves for the baseline hazard.
  };
  int slot, size;
  int parent, parent_slot;
  /// Where the codes of the parent's slots begin: of its own for a root, and for kReading those
  /// states.
  int histories;
  /// Where its matrix or initial distribution begins; for kShares the wave, for kSurvival the cell,
  /// for kReading its label's likelihoods.
  int parameter;
  int buffer, parent_buffer;  ///< Blocks for derivatives, reused once all children are done.
  int first_tap, last_tap;
};

/// Adds a node's probabilities to a term of the likelihood: by latest state for a wave,
/// all together for a piece of trajectory.
struct Tap {
  int term;
  double share;
};

/// A circuit with the workspace of one evaluation.
struct Tape {
  int states, histories_count, waves;
  const Node* nodes;
  const Tap* taps;
  const int* histories;
  const int* live;  ///< The nodes that a term with weight depends on, parents first.
  int live_count;
  const int* first_output;        ///< By term; -1 for a term without weight.
  double* values;                 ///< By slot.
  double* adjoints;               ///< By slot.
  double* scales;                 ///< By node.
  const double *hazards, *risks;  ///< As in Deaths.
  const double* readings;         ///< The labels' likelihoods.
  double* by_reading;             ///< The derivatives by them, added to.
  int first_error;  ///< Where the errors begin among the parameters; -1 if they are not there.
};

/// The two passes of a node of kind kSurvival. They are compiled once, outside the kernels.
void survive(const Tape& tape, const Node& node);
void survive_back(const Tape& tape, const Node& node);

/// Whole vectors' worth of columns.
struct Span {
  int begin, end;
};

/// The only columns in which a node's tangents can differ from zero: an ageing cohort depends on
/// a few neighbouring matrices and on one start. They do not overlap, and either may be empty.
struct Spans {
  Span of[2];
};

/// Derivatives along free coordinates. Raising a coordinate lowers its simplex's pivot.
struct Tangents {
  int width;
  const int* entries;  ///< By column: its parameter.
  const int* column;   ///< By parameter; -1 if it is not a coordinate.
  const int* pivot;    ///< By parameter: the pivot of its simplex.
  const int* before;   ///< By parameter: the number of coordinates before it.
  /// By matrix entry, with up to kMostSpecialised states: its tangent in two vectors of columns,
  /// from the one that holds its row's first coordinate.
  const double* units;
  double* buffers;
  Spans* spans;      ///< By buffer.
  double* jacobian;  ///< Outputs x width, added to.
  /// Parameters x width, added to: adjoint times parent's tangent, but for a term that is common to
  /// a simplex. May be null.
  double* mixed;
};

/// The entries of the matrices that are above zero, listed by the history at one of their ends.
struct Links {
  const int* first;  ///< By matrix and history; one more ends the last list.
  const int* other;  ///< The history at the other end.
  const double* probability;
};

/// A coordinate as a circuit of whole steps sees it.
struct Direction {
  int block;            ///< Its matrix, or after the matrices its initial distribution.
  int source;           ///< The history of its row; -1 in an initial distribution.
  int raised, lowered;  ///< The histories that it and its pivot lead to.
};

/// The columns of a curvature that one round trip takes.
inline constexpr int kStripColumns = 4 * kLanes;

/// What round trips through a circuit of waves need, to give its curvature without its Jacobian.
struct RoundTrip {
  Links into, out_of;
  int count, width;
  const Direction* directions;
  /// By node, its block; and by block, the live nodes that read it.
  const int *blocks, *first_user, *users;
  const double* precisions;  ///< By output: the curvature of the objective in it.
  bool exact;                ///< Whether the outputs' own second derivatives count.
  /// Slots, slots and outputs, each by kStripColumns.
  double *tangents, *adjoints, *outputs;
};

struct CircuitKernels {
  /// Adds the circuit's outputs to `outputs`.
  void (*forward)(const Tape&, const double* parameters, double* outputs);
  /// Adds the gradient, given the derivative by each output. Adjoints must start at zero.
  void (*backward)(const Tape&, const double* parameters, const double* seeds, double* gradient);
  void (*tangents)(const Tape&, const double* parameters, const Tangents&);
};

/// The most states for which the recursions are compiled specially. A row's coordinates then lie
/// within two vectors.
inline constexpr int kMostSpecialised = kLanes + 1;

/// Matrices are row-major; `width` and `count` are padded.
struct Kernels {
  /// Specialised for the number of states at its index, and for any number at index 0.
  CircuitKernels circuits[kMostSpecialised + 1];
  /// Writes kStripColumns columns of the symmetric matrix, from the diagonal on, and their mirror.
  void (*round_trip)(const Tape&, const RoundTrip&, int first_column, double* matrix);
  /// Sum of weight * ln(value * scale) over weights that are not zero; -infinity at a zero value.
  double (*weighted_logs)(int count, const double* weight, const double* value,
                          const double* scale);
  /// In place, for values within 700 of zero.
  void (*exponentials)(int count, double* values);
  /// product = A'A.
  void (*gram)(int rows, int width, const double* a, double* product);
  /// Copies what `cholesky` reads of some rows and columns of a symmetric matrix.
  void (*gather)(int size, const int* chosen, int width, const double* matrix, double* part);
  /// Overwrites a symmetric matrix with U, where U'U is the matrix. False if it is not positive.
  /// Here and in `solve`, the vectors and the number of rows are padded too.
  bool (*cholesky)(int size, double* matrix, double* inverse_diagonal);
  void (*solve)(int size, const double* factor, const double* inverse_diagonal, double* vector);
  /// result = A v.
  void (*multiply)(int rows, int width, const double* a, const double* v, double* result);
  /// result = A'v.
  void (*multiply_transposed)(int rows, int width, const double* a, const double* v,
                              double* result);
  /// For each of `waves` groups of `states` rows d, writes the states - 1 rows
  /// own_k d_k - tail_k (d_k + d_k+1 + ...).
  void (*contrast)(int waves, int states, int width, const double* own, const double* tail,
                   const double* rows, double* result);
  /// result = A'v, for one row or more that lie `stride` apart.
  void (*combine)(int rows, int width, int stride, const double* a, const double* v,
                  double* result);
  /// A += u v'.
  void (*add_outer)(int rows, int width, const double* u, const double* v, double* a);

  const CircuitKernels& circuit(int states) const {
    return circuits[states <= kMostSpecialised ? states : 0];
  }
};

const Kernels& baseline_kernels();
const Kernels& avx2_kernels();
/// The widest set that this processor runs, unless CSMARKOV_KERNELS=baseline is set.
const Kernels& kernels();

}  // namespace csmarkov::detail

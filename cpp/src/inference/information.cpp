#include "inference/information.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "optimise/estimate.hpp"
#include "optimise/strengths.hpp"

namespace csmarkov::detail {
namespace {

using Matrix = Information::Matrix;
using Vector = Eigen::VectorXd;

/// Above this many directions, entries held at zero are taken as known.
constexpr int kManyDirections = 700;
constexpr int kMaxDirections = 2000;
/// A bent model's groups share few parameters, which keeps the factor sparse.
constexpr int kMaxBentDirections = 5000;
constexpr double kMaxDerivatives = 1e7;
constexpr double kMaxGramWork = 3e9;
/// A direction is lost when less than this share of its information is its own.
constexpr double kRankTolerance = 1e-12;

// U'U = A with rows and columns in `order`, by Cholesky's method with pivoting. The directions of
// the starts are eliminated first. A lost direction gets a pivot too small to matter.
struct Factorisation {
  Factorisation(Matrix information, const std::vector<char>& of_start, Monitor& monitor)
      : factor(std::move(information)), order(factor.rows()) {
    const int count = static_cast<int>(factor.rows());
    const auto initials = std::count(of_start.begin(), of_start.end(), true);
    std::iota(order.begin(), order.end(), 0);
    Vector own = factor.diagonal().cwiseMax(1e-6), left = factor.diagonal();
    for (int k = 0; k < count; ++k) {
      monitor.check();
      int pivot = -1;
      for (int i = k; i < count; ++i) {
        if (k < initials && !of_start[order[i]]) continue;
        if (pivot < 0 || left[i] / own[i] > left[pivot] / own[pivot]) pivot = i;
      }
      factor.row(k).swap(factor.row(pivot));
      factor.col(k).swap(factor.col(pivot));
      std::swap(order[k], order[pivot]);
      std::swap(own[k], own[pivot]);
      std::swap(left[k], left[pivot]);
      auto row = factor.row(k).tail(count - k - 1);
      factor.row(k).head(k).setZero();
      if (!(left[k] > kRankTolerance * own[k] && left[k] > 1e-9)) {
        lost.push_back(k);
        factor(k, k) = 1;
        row.setZero();
        continue;
      }
      for (int above = 0; above < k; ++above) {
        if (factor(above, k) != 0) row -= factor(above, k) * factor.row(above).tail(count - k - 1);
      }
      factor(k, k) = std::sqrt(left[k]);
      row /= factor(k, k);
      left.tail(count - k - 1) -= row.transpose().cwiseAbs2();
    }
  }

  Matrix factor;
  std::vector<int> order, lost;
};

// The inverse of an upper triangular matrix, a row at a time from the last.
Matrix invert(const Matrix& upper, Monitor& monitor) {
  const Eigen::Index count = upper.rows();
  Matrix inverse = Matrix::Identity(count, count);
  for (Eigen::Index i = count - 1; i >= 0; --i) {
    monitor.check();
    for (Eigen::Index k = i + 1; k < count; ++k) {
      if (upper(i, k) != 0)
        inverse.row(i).tail(count - k) -= upper(i, k) * inverse.row(k).tail(count - k);
    }
    inverse.row(i) /= upper(i, i);
  }
  return inverse;
}

// The largest eigenvalue of A'A, by the power method.
double squared_norm(const Matrix& a) {
  Vector v = Vector::LinSpaced(a.cols(), 1, 2).normalized();
  double value = 0;
  for (int step = 0; step < 30; ++step) {
    v = a.transpose() * (a * v).eval();
    value = v.norm();
    v /= value;
  }
  return value;
}

// A row sums to one, so a penalty that holds all its allowed entries but one holds them all.
bool is_held_by_penalty(const Layout& layout, int row) {
  if (!layout.possible[row % layout.histories] || !layout.penalised()) return false;
  if (layout.smoothing > 0) return true;
  int loose = 0;
  for (int i = row * layout.states; i < (row + 1) * layout.states; ++i) {
    loose += layout.allowed[i] && layout.penalty_strength[i] == 0;
  }
  return loose <= 1;
}

bool is_of_start(const Layout& layout, int parameter) {
  if (!layout.is_real(parameter))
    return parameter >= layout.matrix_entries && parameter < layout.first_error;
  int nearest = 0, origin = 0;
  for (int from = 0; from <= layout.states; ++from) {
    for (const Slopes& slopes : layout.slopes[from]) {
      if (slopes.offset <= parameter && slopes.offset >= nearest)
        nearest = slopes.offset, origin = from;
    }
  }
  return origin == layout.states;
}

}  // namespace

Information::Information(const Problem& problem, const Weights& weights,
                         const Parameters& parameters, bool with_penalty, Monitor& monitor)
    : objective_(problem, problem.model().memory, weights),
      curvature_(objective_),
      uninformed_(uninformed_rows(objective_, parameters)) {
  const Layout& layout = problem.layout();
  const auto is_held = [&](int row) { return with_penalty && is_held_by_penalty(layout, row); };
  uninformed_.erase(std::remove_if(uninformed_.begin(), uninformed_.end(), is_held),
                    uninformed_.end());
  std::vector<double> gradient;
  objective_.value(parameters);
  objective_.gradient(parameters, gradient);
  Layout informed = layout;
  for (const int row : uninformed_) {
    std::fill_n(informed.allowed.begin() + row * layout.states, layout.states, false);
  }
  along_.choose(informed, parameters, gradient, layout.free_count > kManyDirections);
  if (layout.bent) {
    assessed_ = along_.count() <= kMaxBentDirections;
    if (assessed_) factorise(parameters, with_penalty, monitor);
    return;
  }
  const int width = along_.width();
  const double buffered = 1.0 * objective_.circuit().buffers * layout.histories;
  const double wave_rows = 1.0 * objective_.waves().size() * layout.states;
  assessed_ =
      along_.count() <= kMaxDirections && (buffered + wave_rows) * width <= 3 * kMaxDerivatives;
  if (!assessed_) return;
  const double affordable_rows =
      std::min(kMaxDerivatives, kMaxGramWork / (width + 1)) / (width + 1);
  objective_.keep_heaviest_pieces(static_cast<int>(affordable_rows));
  objective_.value(parameters);
  factorise(parameters, with_penalty, monitor);
}

void Information::factorise(const Parameters& parameters, bool with_penalty, Monitor& monitor) {
  const int count = along_.count(), width = along_.width();
  std::vector<double> assembled;
  const Layout& layout = objective_.layout();
  const bool exact = objective_.has_few_pieces();
  if (exact) objective_.gradient(parameters, assembled);
  curvature_.linearise(parameters, along_,
                       exact ? CurvatureKind::kExact : CurvatureKind::kExpected);
  monitor.check();
  if (layout.shrinks()) {
    curvature_.assemble(parameters, along_, true, assembled);
    shrunk_ = measure_shrinkage(layout, parameters, along_, assembled, monitor);
  }
  curvature_.assemble(parameters, along_, with_penalty, assembled);
  Matrix information =
      Eigen::Map<Matrix>(assembled.data(), width, width).topLeftCorner(count, count);
  assembled = {};
  for (int j = 0; j < along_.first_real; ++j) {
    if (parameters[along_.entries[j]] < 1e-7 && along_.slopes[j] > 0) {
      information(j, j) += std::pow(2 * std::min(along_.slopes[j], 1e100), 2);
    }
  }
  std::vector<char> of_start;
  for (const int entry : along_.entries) of_start.push_back(is_of_start(layout, entry));
  directions_ = static_cast<int>(std::count(of_start.begin(), of_start.end(), false));
  Factorisation factorised(std::move(information), of_start, monitor);
  factor_ = std::move(factorised.factor);
  order_ = std::move(factorised.order);
  lost_ = std::move(factorised.lost);
  inverse_ = invert(factor_, monitor);
}

int Information::rank() const {
  const auto of_matrices = [&](int position) { return position >= along_.count() - directions_; };
  return directions_ - static_cast<int>(std::count_if(lost_.begin(), lost_.end(), of_matrices));
}

double Information::condition() const {
  if (rank() < directions_) return kInfinity;
  if (directions_ == 0) return 1;
  return squared_norm(factor_.bottomRightCorner(directions_, directions_)) *
         squared_norm(inverse_.bottomRightCorner(directions_, directions_));
}

double Information::standard_error(const std::vector<double>& gradient) const {
  constexpr double kNegligible = 1e-4;
  const Layout& layout = objective_.layout();
  for (const int row : uninformed_) {
    for (int i = row * layout.states; i < (row + 1) * layout.states; ++i) {
      const double slope = gradient[i] - gradient[along_.pivot[i]];
      if (layout.allowed[i] && std::abs(slope) > kNegligible) return kInfinity;
    }
  }
  Eigen::RowVectorXd image = Eigen::RowVectorXd::Zero(along_.count());
  for (int position = 0; position < along_.count(); ++position) {
    const double slope = along_.slope(gradient, order_[position]);
    if (slope != 0) image += slope * inverse_.row(position);
  }
  for (const int position : lost_) {
    if (std::abs(image[position]) > kNegligible) return kInfinity;
  }
  return image.norm();
}

double Information::residual_dof(Monitor& monitor) const {
  const double shares = objective_.wave_shares();
  const bool by_leverage = assessed_ && objective_.has_trajectories();
  return std::max(shares - (by_leverage ? wave_leverage(monitor) : dof()), 0.0);
}

double Information::dof() const {
  return objective_.layout().free_count - std::accumulate(shrunk_.begin(), shrunk_.end(), 0.0);
}

double Information::wave_leverage(Monitor& monitor) const {
  double leverage = 0;
  Eigen::RowVectorXd derivatives(along_.count());
  if (objective_.layout().bent) {
    std::vector<int> positions(order_.size());
    for (int k = 0; k < along_.count(); ++k) positions[order_[k]] = k;
    for (const JacobianBlock& block : curvature_.bent().wave_blocks()) {
      monitor.check();
      for (int row = 0; row < block.rows; ++row) {
        derivatives.setZero();
        const double* slope = &block.values[std::size_t{1} * row * block.width()];
        for (const int j : block.coordinates) {
          if (j >= 0) derivatives += *slope * inverse_.row(positions[j]);
          ++slope;
        }
        leverage += derivatives.squaredNorm();
      }
    }
    return leverage;
  }
  for (int row = 0; row < curvature_.rows() - objective_.pieces(); ++row) {
    monitor.check();
    const double* slopes = curvature_.jacobian().data() + std::size_t{1} * row * along_.width();
    for (int k = 0; k < along_.count(); ++k) derivatives[k] = slopes[order_[k]];
    leverage += (derivatives * inverse_).squaredNorm();
  }
  return leverage;
}

}  // namespace csmarkov::detail

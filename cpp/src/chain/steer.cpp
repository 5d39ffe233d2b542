#include "chain/steer.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "chain/checks.hpp"
#include "support/lu.hpp"
#include "support/parallel.hpp"

namespace csmarkov::detail {
namespace {

using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using Row = Eigen::RowVectorXd;

/// What an open move or history has at least, so that a zero which was only estimated can grow.
constexpr double kLeastChance = 1e-9;

// Scales the columns of exp(logs) by exp(scales), and renormalises the rows. Returns the
// logarithms of their sums before.
Eigen::VectorXd tilt(const Matrix& logs, const Row& scales, Matrix& rows) {
  rows = logs.rowwise() + scales;
  Eigen::VectorXd sums = rows.rowwise().maxCoeff();
  for (Eigen::Index r = 0; r < rows.rows(); ++r) {
    for (double& entry : rows.row(r)) entry = std::exp(entry - sums[r]);
    const double sum = rows.row(r).sum();
    rows.row(r) /= sum;
    sums[r] += std::log(sum);
  }
  return sums;
}

// The rows whose mean under `weights` is `target`. The scales s minimise the convex function
// weights . log sum exp(logs + s) - target . s + ridge |s|^2 / 2. The ridge keeps them finite where
// the target is out of reach, and the mean is then the nearest that is not.
Matrix aim(const Matrix& logs, const Row& weights, const Row& target, Monitor& monitor) {
  constexpr double kRidge = 1e-9, kTolerance = 1e-10;
  Matrix rows;
  const auto loss = [&](const Row& s) {
    return weights.dot(tilt(logs, s, rows)) - target.dot(s) + kRidge * s.squaredNorm() / 2;
  };
  Row scales = Row::Zero(target.size());
  double value = loss(scales), reach = 2;
  for (int iteration = 0; iteration < 300; ++iteration) {
    monitor.check();
    const Row mean = weights.lazyProduct(rows), gradient = mean - target + kRidge * scales;
    if (gradient.cwiseAbs().maxCoeff() < kTolerance) break;
    const Matrix weighted = weights.asDiagonal() * rows;
    Eigen::MatrixXd curvature = -rows.transpose().lazyProduct(weighted);
    // The damping keeps a step within about `reach`.
    curvature.diagonal().array() += mean.transpose().array() + kRidge + gradient.norm() / reach;
    Row step = -gradient;
    Lu(curvature.data(), step.size()).solve(step.data());
    const double tried = loss(scales + step);
    if (tried <= value + 1e-15 * (1 + scales.cwiseAbs().maxCoeff())) {
      scales += step;
      value = tried;
      reach *= 2;
    } else {
      loss(scales);
      reach = step.norm() / 4;
    }
  }
  return rows;
}

class Steerer {
 public:
  Steerer(const Shape& shape, const double* matrices, const Route& route)
      : route_(route),
        states_(shape.states),
        histories_(count_histories(shape.states, shape.memory)),
        groups_(static_cast<int>(route.starts.size() / histories_)),
        segments_(static_cast<int>(route.matrices.size())),
        logs_(segments_ * histories_, states_),
        people_(route.cells.size(), histories_) {
    check(shape);
    for (int row = 0; row < logs_.rows(); ++row) {
      const int history = row % histories_;
      const double* chances =
          matrices +
          (std::size_t{1} * route.matrices[row / histories_] * histories_ + history) * states_;
      for (int k = 0; k < states_; ++k) {
        logs_(row, k) =
            std::log(std::max(chances[k], kLeastChance * route.open[history * states_ + k]));
      }
    }
    for (int cell = 0; cell < people_.rows(); ++cell) enter(cell, 0);
  }

  int times() const { return static_cast<int>(route_.shares.size() / (groups_ * states_)); }

  /// Appends each group's distribution over histories.
  void record(std::vector<double>& histories) const {
    Matrix sums = Matrix::Zero(groups_, histories_);
    for (int cell = 0; cell < people_.rows(); ++cell) {
      sums.row(route_.cells[cell].group) += route_.cells[cell].weight * people_.row(cell);
    }
    for (int group = 0; group < groups_; ++group) sums.row(group) /= sums.row(group).sum();
    histories.insert(histories.end(), sums.data(), sums.data() + sums.size());
  }

  /// Moves everyone to `time`, and appends the matrices that did it.
  void step(int time, std::vector<double>& matrices, Monitor& monitor) {
    const int movers = static_cast<int>(people_.rows()) - route_.shift;
    Row weights = Row::Zero(logs_.rows());
    for (int cell = 0; cell < movers; ++cell) {
      weights.segment(route_.cells[cell].segment * histories_, histories_) +=
          route_.cells[cell + route_.shift].weight * people_.row(cell);
    }
    Matrix moves(logs_.rows(), states_);
    for (int first = 0, end = 0; first < segments_; first = end) {
      while (end < segments_ && route_.arrivals[end] == route_.arrivals[first]) ++end;
      const int top = first * histories_, rows = (end - first) * histories_;
      const Row part = weights.segment(top, rows), shares = target(time, route_.arrivals[first]);
      // A group that nobody stays in for a step has nothing to aim at.
      const double total = part.sum(), counts = total > 0;
      moves.middleRows(top, rows) =
          aim(logs_.middleRows(top, rows), part / (counts ? total : 1), shares * counts, monitor);
    }
    matrices.insert(matrices.end(), moves.data(), moves.data() + moves.size());
    for (int cell = movers - 1; cell >= 0; --cell) {
      Row next = Row::Zero(histories_);
      for (int history = 0; history < histories_; ++history) {
        next.segment(history * states_ % histories_, states_) +=
            people_(cell, history) * moves.row(route_.cells[cell].segment * histories_ + history);
      }
      people_.row(cell + route_.shift) = next;
    }
    for (int cell = 0; cell < std::min<int>(route_.shift, people_.rows()); ++cell)
      enter(cell, time);
  }

 private:
  Row target(int time, int group) const {
    return Row::Map(&route_.shares[(std::size_t{1} * time * groups_ + group) * states_], states_);
  }

  // The group's shares, with the pasts that the model gives each state.
  void enter(int cell, int time) {
    const int group = route_.cells[cell].group;
    const Row shares = target(time, group);
    Row now = Row::Map(&route_.starts[group * histories_], histories_), sums = Row::Zero(states_);
    for (int history = 0; history < histories_; ++history) {
      const auto moves = route_.open.begin() + history * states_;
      if (std::find(moves, moves + states_, true) != moves + states_) now[history] += kLeastChance;
      sums[history % states_] += now[history];
    }
    for (int history = 0; history < histories_; ++history) {
      if (now[history] > 0) now[history] *= shares[history % states_] / sums[history % states_];
    }
    people_.row(cell) = now / now.sum();
  }

  void check(const Shape& shape) const {
    const auto within = [](int index, int count) { return index >= 0 && index < count; };
    bool valid = groups_ > 0 && route_.shift >= 0 && !route_.cells.empty() &&
                 route_.arrivals.size() == route_.matrices.size();
    for (const Cell& cell : route_.cells) {
      valid = valid && within(cell.group, groups_) && within(cell.segment, segments_);
    }
    for (int segment = 0; valid && segment < segments_; ++segment) {
      valid = within(route_.matrices[segment], shape.matrices) &&
              within(route_.arrivals[segment], groups_);
    }
    if (!valid || times() < 1) throw InputError("a route names a group or a matrix that it lacks");
    check_length("the open moves", route_.open.size(), histories_ * states_);
    result_size(1.0 * times() * segments_, histories_ * states_, "ask for fewer times");
  }

  const Route& route_;
  const int states_, histories_, groups_, segments_;
  /// The model's matrix of each segment; and each cell's distribution over histories.
  Matrix logs_, people_;
};

}  // namespace

Steering steer(const Shape& shape, const double* matrices, const Route& route, Monitor& monitor) {
  result_size(route.cells.size(), count_histories(shape.states, shape.memory),
              "take a longer step");
  Steerer steerer(shape, matrices, route);
  Steering found;
  steerer.record(found.histories);
  for (int time = 1; time < steerer.times(); ++time) {
    steerer.step(time, found.matrices, monitor);
    steerer.record(found.histories);
  }
  return found;
}

}  // namespace csmarkov::detail

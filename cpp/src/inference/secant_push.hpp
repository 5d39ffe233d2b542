// Pushes a bound of a profile outwards by a quasi-Newton method that starts from the information.
//
// At a bound, objective + t * value is stationary for some tilt t > 0. Each step goes to the
// furthest point of an ellipsoid that stands for the region, which also gives t. The ellipsoid's
// matrix begins as the information, and BFGS's updates teach it the curvature of that sum.
#pragma once

#include <vector>

#include "inference/ellipsoid_step.hpp"
#include "inference/frontier.hpp"
#include "likelihood/curvature.hpp"

namespace csmarkov::detail {

/// One thread's workspace.
class SecantPush {
 public:
  enum class Outcome {
    kStationary,  ///< No step promises a gain.
    kJoined,      ///< It came to where another run ended.
    kStuck,       ///< Its steps failed, its budget ran out, or a coefficient ran off.
  };

  explicit SecantPush(Objective& objective) : objective_(objective), curvature_(objective) {}

  /// Whether the information is cheap enough, given the multiplications in a step of Newton's
  /// method.
  bool is_affordable(double step_work) const;
  /// Sets out from the frontier's furthest point. `ends` are where runs for this bound have ended,
  /// and `to_beat` is their best value.
  Outcome run(Frontier& frontier, const std::vector<Parameters>& ends, double to_beat);

 private:
  void start_model(const Frontier& frontier);
  void read_slopes(const Frontier& frontier);
  bool is_stationary(const Frontier& frontier) const;
  bool has_escaped() const;
  void change_pivots();
  double longest_share() const;
  void place_trial(double share);
  bool search_line(Frontier& frontier);
  void update_model(const Frontier& frontier);

  Objective& objective_;
  Curvature curvature_;
  const Kernels& kernels_ = kernels();
  /// As at the start of a run. groups_ and entries_ follow the changes of pivot.
  Coordinates along_;
  /// The coordinates of each simplex that has any, and the parameter that pays for them.
  struct Group {
    int begin, end, pivot;
  };
  std::vector<Group> groups_;
  /// By coordinate: its parameter.
  std::vector<int> entries_;
  Ellipsoid model_;
  EllipsoidStep solver_;
  Parameters point_, trial_;
  std::vector<double> gradient_;
  /// By coordinate: the s, y and Bs of an update, and a multiple of one of them.
  std::vector<double> moved_, change_, product_, scaled_;
};

}  // namespace csmarkov::detail

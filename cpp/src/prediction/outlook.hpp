// What repeated surveys of one population say about its shares at other times.
//
// A share p is taken as the angle asin(sqrt(p)), whose sampling variance is 1 / 4n whatever p is.
// Each state's angle wanders either freely or about a model's curve. Every setting of either kind
// is filtered, and they are averaged by how well each foresaw the waves.
#pragma once

#include <vector>

#include "prediction/filter.hpp"
#include "prediction/student.hpp"

namespace csmarkov::detail {

struct Surveys {
  int states = 0;
  /// Rising. `counts` and `curve`, the model's shares, have a row for each.
  std::vector<int> times;
  std::vector<double> counts, curve;
  /// Whether the counts are of real samples.
  bool sized = true;
  /// The degrees of freedom that the curve took from these waves.
  double spent = 0;
};

/// The times that are asked about, with a row of the model's shares for each.
struct Horizon {
  std::vector<int> times;
  std::vector<double> curve;
  /// For each, the size of the survey. Infinity is a census, and 0 the population, which has none
  /// of a survey's noise.
  std::vector<double> sizes;
};

struct Prediction {
  /// Times x states; and the quantiles, chances x times x states. Up to the last wave the estimate
  /// is smoothed, and has no quantiles but itself.
  std::vector<double> estimate, quantiles;
  double curve_weight = 0;
};

class Outlook {
 public:
  /// One setting's account of one state.
  struct Account {
    double weight;
    const Series* series;
    const Setting* setting;
    Belief last;

    double angle(double level, double curve) const {
      return level * series->unit + series->about_curve * curve;
    }
    /// As an angle's, a unit of its own variance.
    double unit_variance() const { return series->unit * series->unit; }
    /// The scale of a curve's own error, which grows with the time ahead.
    double curve_error(double span) const {
      return series->curve_error * (1 + span * series->curve_growth);
    }
    /// The squared scale of a survey's error.
    double survey_variance(double size) const;
  };

  /// One time's angles: each state's mixture, the same as one distribution, and the estimate.
  struct Moment {
    std::vector<std::vector<Student>> mixtures;
    std::vector<Student> wholes;
    std::vector<double> estimate;
  };

  /// Throws InputError if the surveys are malformed.
  Outlook(const Surveys& surveys, Monitor& monitor);
  Outlook(const Outlook&) = delete;

  Prediction predict(const Horizon& horizon, const std::vector<double>& chances,
                     Monitor& monitor) const;

  /// Throws InputError if the horizon is malformed.
  void check(const Horizon& horizon) const;
  /// For a row that is after the last wave.
  Moment moment(const Horizon& horizon, std::size_t row) const;
  /// The time since the last wave, in the units of a setting.
  double span(int time) const { return (time - last_time_) / spacing_; }
  int states() const { return static_cast<int>(accounts_.size()); }
  const std::vector<Account>& accounts(int state) const { return accounts_[state]; }

 private:
  /// Rows x states, as angles.
  std::vector<double> smoothed(const Horizon& horizon, const std::vector<std::size_t>& rows,
                               Monitor& monitor) const;

  int last_time_ = 0;
  double spacing_ = 1, curve_weight_ = 0;
  /// Each state's series, as each family of accounts sees it.
  std::vector<std::vector<Series>> series_;
  std::vector<std::vector<Account>> accounts_;
};

/// Angles outside the quadrant give 0 or 1.
double share_of(double angle);
double angle_of(double share);
/// Of an angle. The bound keeps a wave of almost nobody from overflowing.
inline double sampling_variance(double size) { return std::min(1 / (4 * size), 1e6); }

}  // namespace csmarkov::detail

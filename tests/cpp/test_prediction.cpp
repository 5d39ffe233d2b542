#include <doctest/doctest.h>

#include <Eigen/Dense>

#include "near.hpp"
#include "prediction/futures.hpp"
#include "support/parallel.hpp"

using namespace csmarkov;
using namespace csmarkov::detail;

namespace {

// With no tolerance of surprises the filter is that of a Gaussian process.
const Setting kGaussian{0.3, 1.4, 0.2, {0.05, 0.1}, {0.4, 0.9}, {1e9, 0, 0}};
const Series kSeries{{-9, -8, -6.5, -6, -3, -2.5, -2, -1.5, -1, -0.5, 0},
                     {0.3, -0.2, 0.9, 1.6, 2.0, 3.1, 2.7, 3.0, 4.2, 4.1, 4.9},
                     {0.1, 0.5, 0.2, 0.1, 0, 0.3, 0.1, 0.1, 2, 0.1, 0.2},
                     0.07};

// The covariance of a slope's integrals up to two times, by the midpoint rule.
double integrated(const Slope& slope, double first_variance, double s, double t) {
  constexpr int kPoints = 400;
  const double stationary = slope.variance / (2 * slope.decay);
  double sum = 0;
  for (int i = 0; i < kPoints; ++i) {
    for (int j = 0; j < kPoints; ++j) {
      const double u = s * (i + 0.5) / kPoints, v = t * (j + 0.5) / kPoints;
      sum += stationary * std::exp(-slope.decay * std::abs(u - v)) +
             (first_variance - stationary) * std::exp(-slope.decay * (u + v));
    }
  }
  return sum * s * t / (kPoints * kPoints);
}

// Of the level at two times. The first level's variance stands for an infinite one.
double covariance(double s, double t) {
  const Slope& momentum = kGaussian.momentum;
  s -= kSeries.times[0], t -= kSeries.times[0];
  return 1e7 + kGaussian.shock * std::min(s, t) +
         integrated(kGaussian.trend, kSeries.first_trend, s, t) +
         integrated(momentum, momentum.variance / (2 * momentum.decay), s, t);
}

Surveys surveys() {
  return {2, {0, 1, 3, 4}, {70, 30, 66, 34, 61, 39, 55, 45}, std::vector<double>(8, 0.5)};
}

}  // namespace

TEST_CASE("the filter and the smoother are those of the dense Gaussian process") {
  const int waves = static_cast<int>(kSeries.times.size());
  Eigen::MatrixXd joint(waves, waves);
  for (int i = 0; i < waves; ++i) {
    for (int j = 0; j < waves; ++j) joint(i, j) = covariance(kSeries.times[i], kSeries.times[j]);
    joint(i, i) += kGaussian.noise + kGaussian.design_effect * kSeries.sampling[i];
  }
  const auto factor = joint.ldlt();
  const Eigen::VectorXd values = Eigen::VectorXd::Map(kSeries.values.data(), waves);
  Monitor monitor;
  const Filtered found = filter({kSeries}, {kGaussian}, monitor)[0][0];
  const double volume = factor.vectorD().array().log().sum() - std::log(joint(0, 0));
  CHECK(near(found.log_likelihood, -(volume + values.dot(factor.solve(values))) / 2, 2e-3));

  for (const double time : {-9.0, -7.2, -3.0, -0.1, 0.0, 0.5, 4.0}) {
    Eigen::VectorXd cross(waves);
    for (int i = 0; i < waves; ++i) cross[i] = covariance(time, kSeries.times[i]);
    const double mean = cross.dot(factor.solve(values));
    CHECK(near(smooth(kSeries, kGaussian, {time})[0], mean, 1e-3));
    if (time < 0) continue;
    const Belief later = found.last.after({kGaussian, time});
    CHECK(near(later.l, mean, 1e-3));
    CHECK(near(later.ll, covariance(time, time) - cross.dot(factor.solve(cross)), 2e-3, 1e-3));
  }
}

TEST_CASE("a break moves the trend less when surprises are tolerated") {
  const Series broken{{-4, -3, -2, -1, 0}, {0, 0, 0, 0, 30}, std::vector<double>(5, 0), 0.07};
  Setting tolerant = kGaussian;
  tolerant.tolerance = {8, 0.2, 0.04};
  Monitor monitor;
  const auto found = filter({broken}, {kGaussian, tolerant}, monitor)[0];
  CHECK(found[1].last.t < found[0].last.t / 5);
  // The score is all but infinite, which multiplies the volatility by 1 + adaptation * dof.
  const Series calm{{-4, -3, -2, -1}, {0, 0, 0, 0}, std::vector<double>(4, 0), 0.07};
  const double before = filter({calm}, {tolerant}, monitor)[0][0].last.volatility;
  CHECK(near(found[1].last.volatility / before, 1 + 0.2 * 8, 0.02));
}

TEST_CASE("quantiles are those of Student's tables") {
  CHECK(near(quantile({{1, 0, 1}}, 0.975), 2.446912, 1e-6));
  CHECK(near(quantile({{1, 3, 4}}, 0.1), 3 - 2 * 1.439756, 1e-5));
  CHECK(near(quantile({{1, 0, 1}}, 0.9995), 5.958816, 1e-5));
  // Parts this far apart each hold their own quantiles.
  const std::vector<Student> apart{{0.25, -1000, 1}, {0.75, 1000, 1}};
  CHECK(near(quantile(apart, 0.25 * 0.975), -1000 + 2.446912, 1e-3));
  CHECK(near(quantile(apart, 0.25 + 0.75 / 2), 1000, 1e-3));
}

TEST_CASE("malformed surveys and horizons are refused") {
  Monitor monitor;
  const auto refused = [&](auto change) {
    Surveys changed = surveys();
    change(changed);
    CHECK_THROWS_AS(Outlook(changed, monitor), InputError);
  };
  refused([](Surveys& x) { x.times[2] = 1; });
  refused([](Surveys& x) { x.times = {}; });
  refused([](Surveys& x) { x.counts[0] = NAN; });
  refused([](Surveys& x) { x.counts[0] = -1; });
  refused([](Surveys& x) { x.curve.pop_back(); });
  const Outlook outlook(surveys(), monitor);
  CHECK_THROWS_AS(outlook.predict({{5}, {0.5}, {0}}, {}, monitor), InputError);
  CHECK_THROWS_AS(outlook.predict({{5}, {0.5, 0.5}, {-1}}, {}, monitor), InputError);
  CHECK_THROWS_AS(draw_futures(outlook, {{4}, {0.5, 0.5}, {0}}, 1, 0, 0, monitor), InputError);
  const auto futures = draw_futures(outlook, {{5}, {0.5, 0.5}, {0}}, 1, 0, 0, monitor);
  CHECK(near(futures[0] + futures[1], 1, 1e-12));
}

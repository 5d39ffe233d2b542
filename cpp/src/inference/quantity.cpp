#include "inference/quantity.hpp"

#include <Eigen/Core>
#include <Eigen/LU>
#include <string>

#include "likelihood/objective.hpp"

namespace csmarkov::detail {
namespace {

class Parameter : public Quantity {
 public:
  explicit Parameter(int index) : index_(index) {}

  double evaluate(const Parameters& parameters, std::vector<double>& gradient) override {
    gradient.assign(parameters.size(), 0);
    gradient[index_] = 1;
    return parameters[index_];
  }

 private:
  int index_;
};

// A wave of one respondent has the objective -ln p, so the likelihood's own circuit gives p.
class Forecast : public Quantity {
 public:
  Forecast(const Problem& problem, int time, int state)
      : respondent_(one_respondent(problem.study(), time, state), Model{problem.model().memory}),
        objective_(respondent_, problem.model().memory),
        state_(state) {}

  double evaluate(const Parameters& parameters, std::vector<double>& gradient) override {
    objective_.value(parameters);
    objective_.gradient(parameters, gradient);
    const double share = objective_.outputs()[state_];
    for (double& slope : gradient) slope *= -(share + Objective::kLeastDivisor);
    return share;
  }

 private:
  static Study one_respondent(const Study& study, int time, int state) {
    Wave wave{time, std::vector<double>(study.states)};
    wave.counts[state] = 1;
    return {study.states, {wave}, {}, study.chains};
  }

  Problem respondent_;
  Objective objective_;
  int state_;
};

// The limit jumps where the chain becomes reducible, so this is the share at a geometric time of
// mean 1 / e instead: e q (I - (1 - e) Z)^-1, with Z the matrix from history to history.
class SteadyState : public Quantity {
 public:
  SteadyState(const Layout& layout, int state) : layout_(layout), state_(state) {}

  double evaluate(const Parameters& parameters, std::vector<double>& gradient) override {
    constexpr double kStop = 1e-9;
    const int states = layout_.states, histories = layout_.histories;
    Eigen::MatrixXd system = Eigen::MatrixXd::Identity(histories, histories);
    Eigen::VectorXd in_state = Eigen::VectorXd::Zero(histories);
    for (int entry = 0; entry < histories * states; ++entry) {
      system(entry / states, entry % histories) -= (1 - kStop) * parameters[entry];
    }
    for (int history = state_; history < histories; history += states) in_state[history] = 1;
    const Eigen::PartialPivLU<Eigen::MatrixXd> factors(system);
    const Eigen::Map<const Eigen::VectorXd> initial(&parameters[layout_.matrix_entries], histories);
    Eigen::VectorXd long_run = factors.transpose().solve(initial);
    long_run /= long_run.sum();
    const double share = long_run.dot(in_state);
    const Eigen::VectorXd excess_visits = factors.solve((in_state.array() - share).matrix());
    gradient.assign(parameters.size(), 0);
    for (int entry = 0; entry < histories * states; ++entry) {
      gradient[entry] = (1 - kStop) * long_run[entry / states] * excess_visits[entry % histories];
    }
    for (int history = 0; history < histories; ++history) {
      gradient[layout_.matrix_entries + history] = kStop * excess_visits[history];
    }
    return share;
  }

 private:
  const Layout& layout_;
  int state_;
};

}  // namespace

std::unique_ptr<Quantity> make_quantity(const Problem& problem, QuantityKind kind, int index) {
  const Layout& layout = problem.layout();
  if (index >= 0 && kind == QuantityKind::kForecast) {
    return std::make_unique<Forecast>(problem, index / layout.states, index % layout.states);
  }
  if (index >= 0 && kind == QuantityKind::kParameter && index < layout.size) {
    return std::make_unique<Parameter>(index);
  }
  if (index >= 0 && kind == QuantityKind::kSteadyState && index < layout.states) {
    return std::make_unique<SteadyState>(layout, index);
  }
  throw InputError("the model has no quantity " + std::to_string(index) + " of this kind");
}

}  // namespace csmarkov::detail

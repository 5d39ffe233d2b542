// The compiled problem. Its arguments are the coded classes of csmarkov/_engine.
#include "likelihood/problem.hpp"

#include <memory>

#include "chain/checks.hpp"
#include "chain/expanded.hpp"
#include "coded.hpp"
#include "inference/decode.hpp"
#include "inference/two_steps.hpp"
#include "interruptible.hpp"
#include "likelihood/objective.hpp"

namespace csmarkov::bindings {
namespace {

using detail::Objective;
using detail::Problem;
using detail::Score;

Panel read_panel(const py::handle& coded) {
  return {field<std::int64_t>(coded, "offsets"), field<int>(coded, "times"),
          field<int>(coded, "states"),           field<double>(coded, "weights"),
          field<int>(coded, "chains"),           field<bool>(coded, "exact")};
}

Study read_study(const py::handle& coded) {
  Study study;
  study.states = coded.attr("states").cast<int>();
  for (const py::handle wave : coded.attr("waves")) {
    Wave& added = study.waves.emplace_back();
    added.time = wave.attr("time").cast<int>();
    added.counts = field<double>(wave, "counts");
    added.previous = wave.attr("previous").cast<int>();
    added.parts.clear();
    for (const py::handle part : wave.attr("parts")) {
      const auto [chain, share] = part.cast<std::pair<int, double>>();
      added.parts.push_back({chain, share});
    }
  }
  for (const py::handle panel : coded.attr("panels")) study.panels.push_back(read_panel(panel));
  study.sets = coded.attr("sets").cast<std::vector<std::vector<int>>>();
  study.chains = read_chains(coded.attr("chains"));
  study.cells = read_cells(coded.attr("cells"));
  return study;
}

Model read_model(const py::handle& coded) {
  Model model;
  model.memory = coded.attr("memory").cast<int>();
  model.allowed = field<bool>(coded, "allowed");
  model.smoothing = coded.attr("smoothing").cast<double>();
  model.matrices = coded.attr("matrices").cast<int>();
  model.initials = coded.attr("initials").cast<int>();
  for (const py::handle penalty : coded.attr("penalties")) {
    model.penalties.push_back(
        {field<double>(penalty, "strength"), field<double>(penalty, "target")});
  }
  using Effects = std::vector<std::tuple<int, int, std::vector<int>>>;
  for (const auto& [from, to, roles] : coded.attr("effects").cast<Effects>())
    model.effects.push_back({from, to, roles});
  model.strengths = coded.attr("strengths").cast<std::vector<double>>();
  model.uncertain_risks = coded.attr("uncertain_risks").cast<bool>();
  model.misclassification = {field<bool>(coded, "error_mask"),
                             field<double>(coded, "given_errors")};
  using Known = std::vector<std::tuple<int, int, double, double>>;
  for (const auto& [from, to, probability, error] : coded.attr("known").cast<Known>())
    model.known.push_back({from, to, probability, error});
  return model;
}

std::unique_ptr<Problem> compile(const py::handle& coded_study, const py::handle& coded_model) {
  Study study = read_study(coded_study);
  Model model = read_model(coded_model);
  model.sized = coded_study.attr("sized").cast<bool>();
  const WithoutGil without_gil;
  return std::make_unique<Problem>(std::move(study), std::move(model));
}

Score score(const Problem& problem, const Array<double>& array) {
  const auto parameters = to_vector(array);
  const WithoutGil without_gil;
  problem.check(parameters);
  return Objective(problem, problem.model().memory).score(parameters);
}

Score score_law(const Problem& problem, const py::handle& law, const Array<double>& parameters) {
  const auto kind = read_baseline_kind(law);
  if (!kind) return score(problem, parameters);
  const Study fitted = read_fitted_times(problem.study().states, law);
  return score_baseline(fitted, *kind, to_vector(parameters), problem.study());
}

py::tuple value_and_gradient(const Problem& problem, const Array<double>& array) {
  const auto parameters = to_vector(array);
  problem.check(parameters);
  Objective objective(problem, problem.model().memory);
  std::vector<double> gradient;
  const double value = objective.value(parameters);
  objective.gradient(parameters, gradient);
  return py::make_tuple(value, to_array(gradient));
}

/// Draws x the parameters of a plain model, with a matrix a cell and a start a chain.
Array<double> expand(int states, const py::handle& law, const Array<double>& parameters,
                     const py::handle& coded_cells, const py::handle& coded_chains) {
  const Problem model({states}, read_model(law));
  const Cells cells = read_cells(coded_cells);
  const std::vector<Chain> chains = read_chains(coded_chains);
  const py::ssize_t draws = parameters.shape(0), size = parameters.shape(1);
  const detail::Shape shape = detail::check_bent_chains(model, cells, chains);
  const py::ssize_t each =
      (py::ssize_t{shape.matrices} * states + chains.size()) * model.layout().histories;
  detail::result_size(draws, each, "ask for fewer times or groups");
  Array<double> result({draws, each});
  const double* const given = parameters.data();
  double* const rows = result.mutable_data();
  run_interruptibly(py::none(), 0, [&](detail::Monitor& monitor) {
    const auto fill = [&](int draw, int) {
      monitor.check();
      const auto plain = detail::expand_chains(model, cells, chains,
                                               {given + draw * size, given + (draw + 1) * size});
      std::copy(plain.begin(), plain.end(), rows + draw * each);
    };
    detail::parallel_for(static_cast<int>(draws), detail::usable_threads(0), monitor, fill);
    return true;
  });
  return result;
}

py::tuple decode_panel(const py::handle& coded, const py::handle& law, const Array<double>& array) {
  const Study study = read_study(coded);
  const Model model = read_model(law);
  const auto parameters = to_vector(array);
  const detail::Decoded found = run_interruptibly(py::none(), 0, [&](detail::Monitor& monitor) {
    return detail::decode(study, model, parameters, monitor);
  });
  return py::make_tuple(to_array(found.probabilities), found.impossible);
}

py::tuple two_steps(const py::handle& panel, int states, const Array<double>& matrix) {
  const auto [seen, expected, variance, implied] =
      detail::count_two_steps(read_panel(panel), states, to_vector(matrix));
  return py::make_tuple(to_array(seen), to_array(expected), to_array(variance), to_array(implied));
}

/// The shares that fit a wave best, given a guess at what it leaves open; and how many it shows.
py::tuple best_shares(const py::handle& coded, const Array<double>& guess) {
  const Study study = read_study(coded);
  detail::check_study(study, {});
  if (study.waves.size() != 1) throw InputError("best_shares takes one wave");
  const std::vector<double>& counts = study.waves[0].counts;
  detail::check_length("the wave", counts.size(), study.labels());
  detail::check_length("the guess", guess.size(), study.states);
  const detail::MergedWave wave(study, counts.data(), guess.data());
  return py::make_tuple(to_array(wave.best_shares()), wave.rank());
}

}  // namespace

void bind_problem(py::module_& module) {
  py::class_<Score>(module, "Score")
      .def_readonly("divergence", &Score::divergence)
      .def_readonly("panel_loss", &Score::panel_loss)
      .def_readonly("penalty", &Score::penalty)
      .def_readonly("log_likelihood", &Score::log_likelihood)
      .def_readonly("impossible", &Score::impossible)
      .def_property_readonly("objective", &Score::objective);
  py::class_<Problem>(module, "Problem")
      .def(py::init(&compile))
      .def("score", &score)
      .def("value_and_gradient", &value_and_gradient)
      .def_property_readonly("nodes", [](const Problem& problem) {
        return problem.level(problem.model().memory).circuit.nodes.size();
      });
  module.def("expand", &expand, "states"_a, "law"_a, "parameters"_a, "cells"_a, "chains"_a);
  module.def("decode", &decode_panel, "study"_a, "law"_a, "parameters"_a);
  module.def("count_two_steps", &two_steps, "panel"_a, "states"_a, "matrix"_a);
  module.def("best_shares", &best_shares, "study"_a, "guess"_a);
  module.def("score", &score_law, "problem"_a, "law"_a, "parameters"_a);
  module.def("describe_model", [](int states, const py::handle& coded) {
    const Problem empty({states}, read_model(coded));
    const detail::Layout& layout = empty.layout();
    return py::make_tuple(layout.free_count,
                          std::vector<bool>(layout.possible.begin(), layout.possible.end()));
  });
}

}  // namespace csmarkov::bindings

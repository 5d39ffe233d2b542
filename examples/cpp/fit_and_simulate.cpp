// Fits six made-up surveys of three states, then simulates a million people.
#include <csmarkov/estimator.hpp>

#include "microsimulation.hpp"

int main() {
  csmarkov::Study study;
  study.states = 3;
  study.waves = {{0, {9000, 800, 200}},   {1, {7280, 2290, 430}},  {2, {6060, 3050, 890}},
                 {4, {4420, 3650, 1930}}, {7, {3140, 3600, 3260}}, {12, {2340, 3240, 4420}}};
  csmarkov::Model model;
  model.allowed = {true, true, false, true, true, true, false, true, true};

  const csmarkov::FitResult fit = csmarkov::fit(study, model);
  std::cout.precision(17);
  std::cout << "objective " << fit.objective << "\ntransition";
  for (const double probability : fit.transition) std::cout << ' ' << probability;
  std::cout << "\ninitial";
  for (const double probability : fit.initial) std::cout << ' ' << probability;
  std::cout << '\n';

  simulate(csmarkov::Sampler({3, 0, fit.initial, fit.transition}), 1'000'000, 10, 1);
  return fit.converged ? 0 : 1;
}

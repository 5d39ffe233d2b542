// Simulates a million people with a model that was fitted and saved in Python.
#include <csmarkov/saved_model.hpp>

#include "microsimulation.hpp"

int main(int count, char** arguments) {
  if (count != 2) {
    std::cerr << "usage: run_saved_model MODEL.json\n";
    return 2;
  }
  try {
    const csmarkov::SavedModel model = csmarkov::load_model(arguments[1]);
    std::cout << "states";
    for (const std::string& name : model.state_names) std::cout << ' ' << name;
    std::cout << '\n';
    simulate(model.sampler(), 1'000'000, 10, 1);
  } catch (const csmarkov::InputError& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}

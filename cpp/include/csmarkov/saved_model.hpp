// Reads a model that Python's `fit.save` wrote. Header-only: it needs the standard library alone.
#pragma once

#include <fstream>
#include <sstream>
#include <string>
#include <string_view>
#include <vector>

#include "csmarkov/json.hpp"
#include "csmarkov/sampler.hpp"

namespace csmarkov {

struct SavedModel {
  /// In UTF-8, in the order of the states' numbers.
  std::vector<std::string> state_names;
  /// One process; or for ageing cohorts one a band, starting from its people at the first time.
  std::vector<Process> processes;
  /// The youngest age of each band. Empty unless the model is of ageing cohorts.
  std::vector<double> lower_bounds;

  /// Each throws InputError if the model is of the other kind.
  Sampler sampler() const {
    if (!lower_bounds.empty()) throw InputError("the model has age bands; use ageing_sampler()");
    return Sampler(processes.at(0));
  }
  AgeingSampler ageing_sampler() const {
    if (lower_bounds.empty()) throw InputError("the model has no age bands; use sampler()");
    return AgeingSampler(lower_bounds, processes);
  }
};

namespace detail {

inline constexpr int kNewestFormat = 1;

inline const Json& field(const Json& document, const char* key, Json::Kind kind) {
  const Json* found = document.find(key);
  if (!found || found->kind != kind) {
    throw InputError("\"" + std::string(key) + "\" is missing or has the wrong type");
  }
  return *found;
}

/// Appends the numbers of arrays that are nested `depth` deep.
inline void flatten(const Json& value, int depth, const char* key, std::vector<double>& numbers) {
  if (value.kind != (depth == 0 ? Json::Kind::kNumber : Json::Kind::kArray)) {
    throw InputError("\"" + std::string(key) + "\" is not an array of numbers of the right shape");
  }
  if (depth == 0) numbers.push_back(value.number);
  for (const Json& item : value.items) flatten(item, depth - 1, key, numbers);
}

inline Process read_process(int states, double memory, const Json& initial, const Json& matrix) {
  if (!(memory >= 0 && memory <= kMaxMemory) || memory != static_cast<int>(memory)) {
    throw InputError("\"memory\" is " + number_text(memory));
  }
  Process process{states, static_cast<int>(memory)};
  flatten(initial, 1, "initial", process.initial);
  flatten(matrix, 2, "transition", process.transition);
  validate(process);
  return process;
}

inline void check_format(const Json& document) {
  const Json* format = document.find("format");
  if (!format || format->text != "csmarkov") throw InputError("it was not saved by csmarkov");
  const double version = field(document, "version", Json::Kind::kNumber).number;
  if (!(version >= 1 && version <= kNewestFormat)) {
    throw InputError("its format version is " + number_text(version) + ", and these headers read " +
                     "up to " + std::to_string(kNewestFormat) +
                     "; a newer one needs newer headers");
  }
}

}  // namespace detail

/// From the text of a saved file. Throws InputError if it is damaged, newer, or a baseline.
/// Shapes and probabilities are checked; the file's checksum is not.
inline SavedModel parse_model(std::string_view json) {
  using Kind = detail::Json::Kind;
  const detail::Json document = detail::JsonParser::parse(json);
  const auto field = [&](const char* key, Kind kind = Kind::kArray) -> const detail::Json& {
    return detail::field(document, key, kind);
  };
  detail::check_format(document);
  const std::string& kind = field("kind", Kind::kText).text;
  if (kind != "csm" && kind != "ageing") {
    throw InputError("a model of kind \"" + kind + "\" has no transitions to simulate");
  }
  SavedModel model;
  for (const detail::Json& name : field("state_names").items)
    model.state_names.push_back(name.text);
  const int states = static_cast<int>(model.state_names.size());
  const double memory = field("memory", Kind::kNumber).number;
  if (kind == "csm") {
    model.processes = {detail::read_process(states, memory, field("initial"), field("transition"))};
    return model;
  }
  detail::flatten(field("lower_bounds"), 1, "lower_bounds", model.lower_bounds);
  const auto &initials = field("initials").items, &matrices = field("transitions").items;
  detail::check_length("initials", initials.size(), matrices.size());
  for (std::size_t band = 0; band < matrices.size(); ++band) {
    model.processes.push_back(detail::read_process(states, memory, initials[band], matrices[band]));
  }
  model.ageing_sampler();  // Checks the bounds.
  return model;
}

/// The same from a file, which any error names.
inline SavedModel load_model(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  std::ostringstream content;
  if (!file || !(content << file.rdbuf())) throw InputError(path + " is empty or cannot be read");
  try {
    return parse_model(content.str());
  } catch (const InputError& error) {
    throw InputError(path + " cannot be loaded: " + error.what());
  }
}

}  // namespace csmarkov

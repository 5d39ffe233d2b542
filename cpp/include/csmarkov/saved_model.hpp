// Reads a model that Python's `fit.save` wrote. Header-only: it needs the standard library alone.
#pragma once

#include <algorithm>
#include <fstream>
#include <map>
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
  /// A model with shocks has no `processes` but these, for each step from its last wave.
  std::vector<std::vector<Process>> steps = {};

  /// The model of one of those steps, whose people start as they are before it.
  SavedModel at(std::size_t step) const {
    if (steps.empty()) return *this;
    if (step >= steps.size()) {
      throw InputError("the file holds " + std::to_string(steps.size()) + " steps, so no step " +
                       std::to_string(step));
    }
    return {state_names, steps[step], lower_bounds};
  }

  /// Each throws InputError if the model is of another kind.
  Sampler sampler() const {
    if (!steps.empty()) throw InputError("the rates change; use at(step).sampler()");
    if (!lower_bounds.empty()) throw InputError("the model has age bands; use ageing_sampler()");
    return Sampler(processes.at(0));
  }
  AgeingSampler ageing_sampler() const {
    if (!steps.empty()) throw InputError("the rates change; use at(step).ageing_sampler()");
    if (lower_bounds.empty()) throw InputError("the model has no age bands; use sampler()");
    return AgeingSampler(lower_bounds, processes);
  }
};

namespace detail {

inline constexpr int kNewestFormat = 2;

/// The entries that a host needs. The rest, which may hold a large panel, is not kept.
using SavedFields = std::map<std::string, JsonTable>;

inline SavedFields read_fields(std::streambuf& source) {
  SavedFields fields;
  for (const char* key : {"format", "version", "kind", "state_names", "memory", "transition",
                          "initial", "lower_bounds", "transitions", "initials"}) {
    fields[key];
  }
  JsonReader(source).read_document([&](const std::string& key) {
    const auto found = fields.find(key);
    return found == fields.end() ? nullptr : &found->second;
  });
  return fields;
}

inline const std::vector<std::string>& texts(const SavedFields& fields, const std::string& key,
                                             std::size_t axes) {
  const JsonTable& table = fields.at(key);
  if (!table.regular || table.shape.size() != axes || !table.numbers.empty()) {
    throw InputError('"' + key + "\" is missing or is not " + (axes ? "a list of text" : "text"));
  }
  return table.texts;
}

inline const std::vector<double>& numbers(const SavedFields& fields, const std::string& key,
                                          const std::vector<std::size_t>& shape = {}) {
  const JsonTable& table = fields.at(key);
  if (!table.regular || table.shape != shape || !table.texts.empty()) {
    std::string wanted;
    for (const std::size_t length : shape) {
      wanted += (wanted.empty() ? "an array of numbers of shape " : " x ") + std::to_string(length);
    }
    throw InputError('"' + key + "\" is missing or is not " +
                     (shape.empty() ? "a number" : wanted));
  }
  return table.numbers;
}

inline void check_format(const SavedFields& fields) {
  const JsonTable& format = fields.at("format");
  if (!format.shape.empty() || format.texts != std::vector<std::string>{"csmarkov"}) {
    throw InputError("it was not saved by csmarkov");
  }
  const double version = numbers(fields, "version")[0];
  if (!fields.at("version").integers) throw InputError("\"version\" is not written as an integer");
  if (!(version >= 1 && version <= kNewestFormat)) {
    throw InputError("its format version is " + number_text(version) + ", and these headers read " +
                     "up to " + std::to_string(kNewestFormat) +
                     "; a newer one needs newer headers");
  }
}

inline int read_memory(const SavedFields& fields) {
  const double memory = numbers(fields, "memory")[0];
  if (!(memory >= 0 && memory <= kMaxMemory) || memory != static_cast<int>(memory)) {
    throw InputError("\"memory\" is " + number_text(memory));
  }
  return static_cast<int>(memory);
}

inline SavedModel read_model(std::streambuf& source) {
  const SavedFields fields = read_fields(source);
  check_format(fields);
  const std::string kind = texts(fields, "kind", 0)[0];
  const bool changes = kind == "shocks" && !fields.at("transitions").shape.empty();
  if (kind != "csm" && kind != "ageing" && !changes) {
    throw InputError("a model of kind \"" + kind + "\" has no transitions to simulate");
  }
  SavedModel model;
  model.state_names = texts(fields, "state_names", 1);
  const std::size_t columns = model.state_names.size();
  const int states = static_cast<int>(columns), memory = read_memory(fields);
  const std::size_t rows = count_histories(states, memory);
  if (kind == "csm") {
    model.processes = {{states, memory, numbers(fields, "initial", {rows}),
                        numbers(fields, "transition", {rows, columns})}};
    validate(model.processes[0]);
    return model;
  }
  const std::size_t bounds = fields.at("lower_bounds").numbers.size();
  const std::size_t bands = std::max<std::size_t>(bounds, 1);
  model.lower_bounds = numbers(fields, "lower_bounds", {changes ? bounds : bands});
  model.steps.resize(changes ? std::max<std::size_t>(fields.at("transitions").shape[0], 1) : 1);
  std::vector<std::size_t> shape{bands, rows};
  if (changes) shape.insert(shape.begin(), model.steps.size());
  const double* initial = numbers(fields, "initials", shape).data();
  shape.push_back(columns);
  const double* matrix = numbers(fields, "transitions", shape).data();
  for (std::vector<Process>& step : model.steps) {
    for (std::size_t band = 0; band < bands; ++band, initial += rows, matrix += rows * columns) {
      step.push_back(
          {states, memory, {initial, initial + rows}, {matrix, matrix + rows * columns}});
      validate(step.back());
    }
  }
  if (bounds > 0) model.at(0).ageing_sampler();  // Checks the bounds.
  return changes ? model : model.at(0);
}

/// Lets text be read as a stream without a copy. Nothing is written to it.
struct TextSource : std::streambuf {
  explicit TextSource(std::string_view text) {
    char* first = const_cast<char*>(text.data());
    setg(first, first, first + text.size());
  }
};

}  // namespace detail

/// From the text of a saved file. Throws InputError if it is damaged, newer, or a baseline.
/// Shapes and probabilities are checked; the file's checksum is not.
inline SavedModel parse_model(std::string_view json) {
  detail::TextSource source(json);
  return detail::read_model(source);
}

/// The same from a file, which any error names. The file is streamed, not held in memory.
inline SavedModel load_model(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  if (file.peek() == EOF) throw InputError(path + " is empty or cannot be read");
  try {
    return detail::read_model(*file.rdbuf());
  } catch (const InputError& error) {
    throw InputError(path + " cannot be loaded: " + error.what());
  } catch (const std::ios_base::failure& error) {
    throw InputError(path + " cannot be read: " + error.what());
  }
}

}  // namespace csmarkov

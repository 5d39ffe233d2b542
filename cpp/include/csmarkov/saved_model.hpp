// Reads a model that Python's `fit.save` wrote. Header-only: it needs the standard library alone.
#pragma once

#include <algorithm>
#include <fstream>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "csmarkov/json.hpp"
#include "csmarkov/rate_sampler.hpp"
#include "csmarkov/sampler.hpp"

namespace csmarkov {
namespace detail {

inline std::string listed(const std::vector<std::string>& labels) {
  std::string text;
  for (const std::string& label : labels) text += (text.empty() ? "\"" : ", \"") + label + '"';
  return '{' + text + '}';
}

}  // namespace detail

struct SavedModel {
  /// In UTF-8, in the order of the states' numbers.
  std::vector<std::string> state_names;
  /// One process; or for ageing cohorts one a band, starting from its people at the first time.
  std::vector<Process> processes;
  /// The youngest age of each band. Empty unless the model is of ageing cohorts.
  std::vector<double> lower_bounds;
  /// A model with shocks has no `processes` but these, for each step from its last wave.
  std::vector<std::vector<Process>> steps = {};
  /// A model with effects or deaths has these, as does a scenario, and step 0 is its first time. It
  /// has `processes` too only if it has one group, no ages and one settled step.
  Rates rates = {};
  /// Whether the last step of `rates` holds for ever. If not, the model's rates go on changing
  /// after the file's steps end, while the sampler repeats the last.
  bool settled = true;
  /// The covariates' names, and for each group its label in each, all in UTF-8.
  std::vector<std::string> covariates = {};
  std::vector<std::vector<std::string>> groups = {};

  /// The number of the group with these labels, in the order of `covariates`.
  int group(const std::vector<std::string>& labels) const {
    if (groups.empty()) throw InputError("the model has no groups");
    const auto found = std::find(groups.begin(), groups.end(), labels);
    if (found != groups.end()) return static_cast<int>(found - groups.begin());
    throw InputError("no group has the labels " + detail::listed(labels) + "; the covariates are " +
                     detail::listed(covariates) + ", and the first of `groups` is " +
                     detail::listed(groups[0]));
  }

  /// The model of one of `steps`, whose people start as they are before it.
  SavedModel at(std::size_t step) const {
    refuse_effects();
    if (steps.empty()) return *this;
    if (step >= steps.size()) {
      throw InputError("the file holds " + std::to_string(steps.size()) + " steps, so no step " +
                       std::to_string(step));
    }
    return {state_names, steps[step], lower_bounds};
  }

  /// Each throws InputError if the model is of another kind.
  Sampler sampler() const {
    refuse_effects();
    if (!steps.empty()) throw InputError("the rates change; use at(step).sampler()");
    if (!lower_bounds.empty()) throw InputError("the model has age bands; use ageing_sampler()");
    return Sampler(processes.at(0));
  }
  AgeingSampler ageing_sampler() const {
    refuse_effects();
    if (!steps.empty()) throw InputError("the rates change; use at(step).ageing_sampler()");
    if (lower_bounds.empty()) throw InputError("the model has no age bands; use sampler()");
    return AgeingSampler(lower_bounds, processes);
  }
  RateSampler rate_sampler() const {
    if (!rates.transitions.empty()) return RateSampler(rates);
    throw InputError(std::string("the model has no effects; use ") +
                     (steps.empty() ? "" : "at(step).") +
                     (lower_bounds.empty() ? "sampler()" : "ageing_sampler()"));
  }

 private:
  void refuse_effects() const {
    if (rates.transitions.empty() || !processes.empty()) return;
    throw InputError("the rates depend on group, age or time; use rate_sampler()");
  }
};

namespace detail {

inline constexpr int kNewestFormat = 2;

/// The entries that a host needs. The rest, which may hold a large panel, is not kept.
using SavedFields = std::map<std::string, JsonTable>;

/// An entry of "rates" gets a key such as "rates.groups".
inline SavedFields read_fields(std::streambuf& source) {
  SavedFields fields, rates;
  for (const char* key : {"format", "version", "kind", "state_names", "memory", "transition",
                          "initial", "lower_bounds", "transitions", "initials"}) {
    fields[key];
  }
  for (const char* key :
       {"covariates", "groups", "lower_bounds", "settled", "transitions", "initials", "deaths"}) {
    rates[key];
  }
  const auto among = [](SavedFields& wanted) {
    return [&wanted](const std::string& key) {
      const auto found = wanted.find(key);
      return found == wanted.end() ? nullptr : &found->second;
    };
  };
  JsonReader(source).read_document(among(fields), "rates", among(rates));
  for (auto& [key, table] : rates) fields["rates." + key] = std::move(table);
  return fields;
}

inline const std::vector<std::string>& texts(const SavedFields& fields, const std::string& key,
                                             std::size_t axes) {
  const JsonTable& table = fields.at(key);
  if (!table.regular || table.shape.size() != axes || !table.numbers.empty()) {
    const char* wanted = axes == 0 ? "text" : axes == 1 ? "a list of text" : "a table of text";
    throw InputError('"' + key + "\" is missing or is not " + wanted);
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

inline void read_groups(const SavedFields& fields, SavedModel& model) {
  model.covariates = texts(fields, "rates.covariates", 1);
  const std::size_t width = model.covariates.size();
  if (std::set<std::string>(model.covariates.begin(), model.covariates.end()).size() != width) {
    throw InputError("\"rates.covariates\" repeats a name");
  }
  const std::string* labels = texts(fields, "rates.groups", 2).data();
  const std::vector<std::size_t>& shape = fields.at("rates.groups").shape;
  if (shape[1] != width) throw InputError("\"rates.groups\" needs a label for each covariate");
  std::set<std::vector<std::string>> seen;
  for (std::size_t group = 0; group < shape[0]; ++group, labels += width) {
    model.groups.emplace_back(labels, labels + width);
    if (!seen.insert(model.groups.back()).second) {
      throw InputError("\"rates.groups\" repeats " + listed(model.groups.back()));
    }
  }
}

inline void read_effects(const SavedFields& fields, int states, int memory, SavedModel& model) {
  const auto is_unread = [&](const char* key) { return !fields.at(key).regular; };
  if (is_unread("rates.covariates") && is_unread("rates.transitions")) {
    throw InputError(
        "it holds no \"rates\". They are left out of a model that has too many for a file; "
        "in Python, load it and export a part with rates()");
  }
  read_groups(fields, model);
  const auto& settled = fields.at("rates.settled").truth;
  if (!settled) throw InputError("\"rates.settled\" is missing or is not true or false");
  model.settled = *settled;
  const std::vector<std::size_t>& found = fields.at("rates.transitions").shape;
  const std::size_t steps = std::max<std::size_t>(found.size() > 2 ? found[2] : 1, 1);
  const std::size_t bounds = fields.at("rates.lower_bounds").numbers.size();
  const std::size_t groups = model.groups.size(), bands = std::max<std::size_t>(bounds, 1);
  const std::size_t rows = count_histories(states, memory), columns = states;
  model.rates = {states,
                 memory,
                 static_cast<int>(groups),
                 numbers(fields, "rates.lower_bounds", {bounds}),
                 static_cast<int>(steps),
                 numbers(fields, "rates.transitions", {groups, bands, steps, rows, columns}),
                 numbers(fields, "rates.initials", {groups, bands, rows})};
  if (fields.at("rates.deaths").found)
    model.rates.deaths = numbers(fields, "rates.deaths", {groups, bands, steps, columns});
  model.rate_sampler();  // Checks the probabilities and the bounds.
  if (groups == 1 && bounds == 0 && steps == 1 && model.settled && model.rates.deaths.empty()) {
    model.processes = {{states, memory, model.rates.initials, model.rates.transitions}};
  }
}

inline SavedModel read_model(std::streambuf& source) {
  const SavedFields fields = read_fields(source);
  check_format(fields);
  const std::string kind = texts(fields, "kind", 0)[0];
  const bool changes = kind == "shocks" && !fields.at("transitions").shape.empty();
  const bool has_rates = kind == "effects" || kind == "scenario";
  if (kind != "csm" && kind != "ageing" && !has_rates && !changes) {
    throw InputError("a model of kind \"" + kind + "\" has no transitions to simulate");
  }
  SavedModel model;
  model.state_names = texts(fields, "state_names", 1);
  const std::size_t columns = model.state_names.size();
  const int states = static_cast<int>(columns), memory = read_memory(fields);
  const std::size_t rows = count_histories(states, memory);
  if (has_rates) {
    read_effects(fields, states, memory, model);
    return model;
  }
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

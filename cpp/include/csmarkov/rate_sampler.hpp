// Moves people whose rates depend on their group, their age and the time. Header-only: it needs
// the standard library alone. What sampler.hpp says of histories, uniforms, threads and errors
// holds here too.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <type_traits>
#include <vector>

#include "csmarkov/sampler.hpp"

namespace csmarkov {

/// A matrix for each group, age band and step, as plain numbers.
struct Rates {
  int states = 0;
  int memory = 0;
  int groups = 1;
  /// The youngest age of each band; the last has no end. If empty there is one band, for all.
  std::vector<double> lower_bounds = {};
  /// Matrices in time. Step 0 begins at the first time, and the last matrix continues.
  int steps = 1;
  /// [group][band][step][history][next state]. Rows sum to one.
  std::vector<double> transitions = {};
  /// [group][band][history]: the people at the first time.
  std::vector<double> initials = {};
  /// [group][band][step][state]: the chance of dying in a step, after which `transitions` move the
  /// survivors. Empty means that nobody dies.
  std::vector<double> deaths = {};
};

/// The host keeps each person's group and age, and the clock. A model without ages ignores `age`.
class RateSampler {
 public:
  explicit RateSampler(const Rates& rates)
      : groups_(rates.groups),
        bands_(std::max<std::size_t>(rates.lower_bounds.size(), 1)),
        steps_(rates.steps),
        has_ages_(!rates.lower_bounds.empty()),
        deaths_(rates.deaths) {
    const int rows = count_histories(rates.states, rates.memory);
    check_sizes(rates, rows);
    for (const double chance : deaths_) {
      if (chance >= 0 && chance <= 1) continue;
      throw InputError("a chance of death is " + detail::number_text(chance) +
                       "; it must be from 0 to 1");
    }
    if (has_ages_) ages_ = detail::AgeBands(rates.lower_bounds);
    moves_ = detail::StepTable(rates.transitions.size() / rates.states > kManyRows);
    for (std::size_t index = 0; index < groups_ * bands_; ++index) append_cell(rates, index, rows);
  }

  int states() const { return starts_[0].states(); }
  int memory() const { return starts_[0].memory(); }
  int histories() const { return starts_[0].histories(); }
  int groups() const { return groups_; }
  int steps() const { return steps_; }
  bool has_ages() const { return has_ages_; }
  bool has_deaths() const { return !deaths_.empty(); }
  /// The history of the dead, if there are deaths. Their state is states(), and they keep both.
  int dead() const { return histories(); }

  /// The index of the band that holds an age.
  int band(double age) const { return has_ages_ ? ages_.band(age) : 0; }

  /// A history drawn from the people of that group and age at the first time.
  int start(double uniform, std::int64_t group, double age) const {
    return starts_[cell(group, age)].start(uniform);
  }

  /// The same, given that its latest state is `state`.
  int start_in(std::int64_t state, double uniform, std::int64_t group, double age) const {
    return starts_[cell(group, age)].start_in(state, uniform);
  }

  /// The history one step later. `age` is the age before the step, and `step` counts from 0 at the
  /// first time. A step past the last uses the last one's matrix. The lowest uniforms mean death,
  /// and the others are stretched back over [0, 1) for the move.
  int step(std::int64_t history, double uniform, std::int64_t group, double age,
           std::int64_t step) const {
    const std::int64_t number = matrix(group, age, step);
    if (!has_deaths()) return moves_.step(number, history, uniform);
    detail::check_uniform(uniform);
    if (history == dead()) return dead();
    const double chance = deaths_[number * states() + state(history)];
    if (uniform < chance) return dead();
    return moves_.step(number, history, std::min((uniform - chance) / (1 - chance), kBelowOne));
  }

  /// The latest state of a history.
  int state(std::int64_t history) const {
    return has_deaths() && history == dead() ? states() : starts_[0].state(history);
  }

  /// The same for many people. `ages` may be null if the model has none, and the results may
  /// replace the states or histories. After an error, which names the person, only the people
  /// before that one have been written.
  template <class Integer, class Group>
  void start(std::size_t people, const double* uniforms, const Group* groups, const double* ages,
             Integer* histories) const {
    for_each(people, groups, ages, histories, [&](std::size_t person, Group group, double age) {
      return start(uniforms[person], group, age);
    });
  }

  template <class Integer, class Group>
  void start_in(std::size_t people, const Integer* states, const double* uniforms,
                const Group* groups, const double* ages, Integer* histories) const {
    for_each(people, groups, ages, histories, [&](std::size_t person, Group group, double age) {
      return start_in(states[person], uniforms[person], group, age);
    });
  }

  template <class Integer, class Group>
  void step(std::size_t people, const Integer* histories, const double* uniforms,
            const Group* groups, const double* ages, std::int64_t step, Integer* next) const {
    if (step < 0) refuse_step(step);
    for_each(people, groups, ages, next, [&](std::size_t person, Group group, double age) {
      return this->step(histories[person], uniforms[person], group, age, step);
    });
  }

 private:
  /// Past this, full guide tables would take over a megabyte.
  static constexpr std::size_t kManyRows = 8192;
  static constexpr double kBelowOne = 1 - 0x1p-53;

  /// A cell is a group's age band. It has one start, and a matrix for each step.
  std::size_t cell(std::int64_t group, double age) const {
    detail::check_code("the group", group, groups_);
    return static_cast<std::size_t>(group) * bands_ + band(age);
  }

  std::int64_t matrix(std::int64_t group, double age, std::int64_t step) const {
    if (step < 0) refuse_step(step);
    return static_cast<std::int64_t>(cell(group, age)) * steps_ +
           std::min<std::int64_t>(step, steps_ - 1);
  }

  template <class Integer, class Group, class Draw>
  void for_each(std::size_t people, const Group* groups, const double* ages, Integer* results,
                Draw draw) const {
    static_assert(std::is_integral_v<Group>, "a group is an integer");
    if (people > 0 && has_ages_ && !ages) throw InputError("the model needs each person's age");
    detail::for_each_person(people, results, [&](std::size_t person) {
      return draw(person, groups[person], has_ages_ ? ages[person] : 0.0);
    });
  }

  void check_sizes(const Rates& rates, int rows) const {
    if (groups_ < 1 || steps_ < 1) {
      throw InputError("there are " + std::to_string(groups_) + " groups and " +
                       std::to_string(steps_) + " steps; at least one of each is needed");
    }
    // In floating point, where the products cannot wrap round.
    const auto check = [](const char* field, std::size_t length, double needed, const char* axes) {
      if (static_cast<double>(length) == needed) return;
      throw InputError(std::string(field) + " has " + std::to_string(length) +
                       " entries; it needs " + detail::number_text(needed) + ", for " + axes);
    };
    const double starts = static_cast<double>(bands_) * groups_ * rows;
    check("initials", rates.initials.size(), starts, "groups x bands x histories");
    check("transitions", rates.transitions.size(), starts * steps_ * rates.states,
          "groups x bands x steps x histories x states");
    if (!has_deaths()) return;
    check("deaths", deaths_.size(), starts / rows * steps_ * rates.states,
          "groups x bands x steps x states");
  }

  void append_cell(const Rates& rates, std::size_t index, int rows) {
    const std::size_t entries = static_cast<std::size_t>(rows) * rates.states;
    const double* initial = &rates.initials[index * rows];
    Process process{rates.states, rates.memory, {initial, initial + rows}};
    for (int step = 0; step < steps_; ++step) {
      const double* first = &rates.transitions[(index * steps_ + step) * entries];
      process.transition.assign(first, first + entries);
      try {
        validate(process);
      } catch (const InputError& error) {
        throw InputError("group " + std::to_string(index / bands_) +
                         (has_ages_ ? ", band " + std::to_string(index % bands_) : "") + ", step " +
                         std::to_string(step) + ": " + error.what());
      }
      moves_.append(process, rows);
    }
    starts_.emplace_back(process);
  }

  [[noreturn]] static void refuse_step(std::int64_t step) {
    throw InputError("the step is " + std::to_string(step) + "; it counts from 0, the first time");
  }

  int groups_;
  std::size_t bands_;
  int steps_;
  bool has_ages_;
  std::vector<double> deaths_;
  detail::AgeBands ages_;
  std::vector<detail::StartTable> starts_;
  detail::StepTable moves_;
};

}  // namespace csmarkov

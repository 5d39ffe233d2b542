// Moves simulated people through a process. Header-only: it needs the standard library alone.
//
// A person is one integer, the history (see process.hpp). The host owns the random numbers and
// gives one uniform on [0, 1) a draw, which picks the first outcome whose cumulative probability
// exceeds it. An outcome of probability zero is never drawn. A sampler does not change after it
// is built, so any number of threads may share it. Bad input throws InputError.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "csmarkov/process.hpp"

namespace csmarkov {
namespace detail {

/// Appends the running sums. From the last positive outcome on they are 1, out of a uniform's
/// reach, so that rounding cannot carry a draw past it.
inline void append_thresholds(const double* probabilities, int count, std::vector<double>& sums) {
  int last = count - 1;
  while (last > 0 && probabilities[last] == 0) --last;
  double sum = 0;
  for (int index = 0; index < count; ++index) {
    sum += probabilities[index];
    sums.push_back(index < last ? sum : 1);
  }
}

/// How many of the sorted values, less the last, are at most `value`. It does not branch on
/// `value`, which no processor could predict.
inline int count_at_most(const double* sorted, int count, double value) {
  int found = 0;
  while (count > 1) {
    const int half = count / 2;
    found += half * (sorted[found + half - 1] <= value);
    count -= half;
  }
  return found;
}

[[noreturn]] inline void refuse_code(const char* field, std::int64_t code, int count) {
  throw InputError(std::string(field) + " is " + std::to_string(code) + "; it must be from 0 to " +
                   std::to_string(count - 1));
}

[[noreturn]] inline void refuse_uniform(double uniform) {
  throw InputError("the uniform is " + number_text(uniform) + "; it must be in [0, 1)");
}

inline void check_code(const char* field, std::int64_t code, int count) {
  if (code < 0 || code >= count) refuse_code(field, code, count);
}

inline void check_uniform(double uniform) {
  if (!(uniform >= 0 && uniform < 1)) refuse_uniform(uniform);
}

/// Sets results[person] = draw(person), and names the person in any error.
template <class Integer, class Draw>
void for_each_person(std::size_t people, Integer* results, Draw draw) {
  static_assert(std::is_integral_v<Integer> && sizeof(Integer) >= 2,
                "a history needs an integer of at least 16 bits");
  std::size_t person = 0;
  try {
    for (; person < people; ++person) results[person] = static_cast<Integer>(draw(person));
  } catch (const InputError& error) {
    throw InputError("person " + std::to_string(person) + ": " + error.what());
  }
}

/// A process's shape and initial distribution, laid out for drawing.
class StartTable {
 public:
  explicit StartTable(const Process& process)
      : states_(process.states), memory_(process.memory), histories_(validate(process)) {
    append_thresholds(process.initial.data(), histories_, initial_);
    for (int state = 0; state < states_; ++state) append_pasts(process.initial, state);
  }

  int states() const { return states_; }
  int memory() const { return memory_; }
  int histories() const { return histories_; }

  int start(double uniform) const {
    check_uniform(uniform);
    return count_at_most(initial_.data(), histories_, uniform);
  }

  int start_in(std::int64_t state, double uniform) const {
    check_code("the state", state, states_);
    check_uniform(uniform);
    if (!has_past_[state]) {
      throw InputError("state " + std::to_string(state) +
                       " has probability zero at the start, so no past can be drawn for it");
    }
    const int pasts = histories_ / states_;
    return count_at_most(&pasts_[state * pasts], pasts, uniform) * states_ +
           static_cast<int>(state);
  }

  int state(std::int64_t history) const {
    check_code("the history", history, histories_);
    return static_cast<int>(history) % states_;
  }

 private:
  void append_pasts(const std::vector<double>& initial, int state) {
    std::vector<double> shares;
    double total = 0;
    for (int history = state; history < histories_; history += states_) {
      shares.push_back(initial[history]);
      total += initial[history];
    }
    if (total > 0) {
      for (double& share : shares) share /= total;
    }
    append_thresholds(shares.data(), histories_ / states_, pasts_);
    has_past_.push_back(total > 0 || memory_ == 0);
  }

  int states_, memory_, histories_;
  std::vector<double> initial_, pasts_;
  std::vector<bool> has_past_;
};

/// The rows of one or more matrices of the same shape, end to end, laid out for drawing.
class StepTable {
 public:
  StepTable() = default;
  /// A compact table gives the same draws. Its guide is no larger than its matrices.
  explicit StepTable(bool compact)
      : buckets_(compact ? 1 : 128), least_a_state_(compact ? 4 : 16) {}

  void append(const Process& process, int histories) {
    static_assert(kMaxStates <= 256, "a guide entry is one byte");
    if (!process.schedule.empty()) {
      throw InputError("a sampler keeps no clock, so it takes no schedule; make one a matrix");
    }
    states_ = process.states;
    histories_ = histories;
    while (buckets_ < least_a_state_ * states_) buckets_ *= 2;
    shifted_.resize(histories_);
    for (int history = 0; history < histories_; ++history) {
      shifted_[history] = history * states_ % histories_;
      append_thresholds(&process.transition[history * states_], states_, thresholds_);
      const double* row = &thresholds_[thresholds_.size() - states_];
      for (int bucket = 0, state = 0; bucket < buckets_; ++bucket) {
        while (row[state] * buckets_ <= bucket) ++state;
        guide_.push_back(static_cast<std::uint8_t>(state));
      }
    }
  }

  int step(std::int64_t matrix, std::int64_t history, double uniform) const {
    check_code("the history", history, histories_);
    check_uniform(uniform);
    const std::int64_t row = matrix * histories_ + history;
    const double* thresholds = &thresholds_[row * states_];
    int next = guide_[row * buckets_ + static_cast<int>(uniform * buckets_)];
    while (thresholds[next] <= uniform) ++next;
    return shifted_[history] + next;
  }

 private:
  int states_ = 0, histories_ = 0;
  std::vector<double> thresholds_;
  /// A guide table: for each row, the state drawn at the low end of each of `buckets_` equal parts
  /// of [0, 1). The search from there rarely moves. A power of two keeps the product exact.
  std::vector<std::uint8_t> guide_;
  int buckets_ = 128, least_a_state_ = 16;
  /// h * N % S: the history that follows h when the next state is 0.
  std::vector<int> shifted_;
};

/// Finds the band of an age: the last whose lower bound is at or below it.
class AgeBands {
 public:
  AgeBands() = default;
  /// There is at least one bound.
  explicit AgeBands(std::vector<double> lower_bounds) : bounds_(std::move(lower_bounds)) {
    for (std::size_t index = 0; index < bounds_.size(); ++index) {
      if (!std::isfinite(bounds_[index]) || (index > 0 && bounds_[index] <= bounds_[index - 1])) {
        throw InputError("band " + std::to_string(index) + ": its lower bound is " +
                         number_text(bounds_[index]) +
                         "; the bounds must be finite and increasing");
      }
    }
    // The buckets reach past any human age, so that the cap on them is a branch never taken.
    buckets_a_year_ = kBuckets / std::max(128.0, bounds_.back() - bounds_[0]);
    for (std::size_t index = 1; index < bounds_.size(); ++index) {
      const int first = bucket(bounds_[index]);
      const bool shared = first == bucket(std::nextafter(bounds_[index], -HUGE_VAL));
      std::fill(guide_.begin() + first + shared, guide_.end(), static_cast<int>(index));
    }
    bounds_.push_back(HUGE_VAL);
  }

  int band(double age) const {
    if (!(age >= bounds_[0] && age < HUGE_VAL)) refuse_age(age);
    int found = guide_[bucket(age)];
    while (bounds_[found + 1] <= age) ++found;
    return found;
  }

 private:
  static constexpr int kBuckets = 512;

  int bucket(double age) const {
    return static_cast<int>(std::min(kBuckets - 1.0, (age - bounds_[0]) * buckets_a_year_));
  }

  [[noreturn]] void refuse_age(double age) const {
    throw InputError("the age is " + number_text(age) + "; it must be finite and at least " +
                     number_text(bounds_[0]) + ", where the first band begins");
  }

  /// The lower bounds, then infinity.
  std::vector<double> bounds_;
  /// For each bucket of ages, the band of the least age in it.
  std::vector<int> guide_ = std::vector<int>(kBuckets);
  double buckets_a_year_ = 0;
};

}  // namespace detail

class Sampler {
 public:
  explicit Sampler(const Process& process) : starts_(process) {
    steps_.append(process, histories());
  }

  int states() const { return starts_.states(); }
  int memory() const { return starts_.memory(); }
  int histories() const { return starts_.histories(); }

  /// A history drawn from the initial distribution.
  int start(double uniform) const { return starts_.start(uniform); }

  /// A history drawn from the initial distribution, given that its latest state is `state`.
  int start_in(std::int64_t state, double uniform) const {
    return starts_.start_in(state, uniform);
  }

  /// The history one step later.
  int step(std::int64_t history, double uniform) const { return steps_.step(0, history, uniform); }

  /// The latest state of a history.
  int state(std::int64_t history) const { return starts_.state(history); }

  /// Steps many people. `next` may be `histories`. After an error, which names the person, only
  /// the people before that one have been written.
  template <class Integer>
  void step(std::size_t people, const Integer* histories, const double* uniforms,
            Integer* next) const {
    detail::for_each_person(people, next, [&](std::size_t person) {
      return step(histories[person], uniforms[person]);
    });
  }

 private:
  detail::StartTable starts_;
  detail::StepTable steps_;
};

/// A process for each age band. A band runs from its lower bound up to the next band's, and the
/// last has no end. The host keeps the ages, and advances them.
class AgeingSampler {
 public:
  AgeingSampler(std::vector<double> lower_bounds, const std::vector<Process>& bands) {
    if (bands.empty()) throw InputError("there are no age bands; at least one is needed");
    detail::check_length("lower_bounds", lower_bounds.size(), bands.size());
    ages_ = detail::AgeBands(std::move(lower_bounds));
    for (std::size_t index = 0; index < bands.size(); ++index) {
      try {
        append_band(bands[index]);
      } catch (const InputError& error) {
        throw InputError("band " + std::to_string(index) + ": " + error.what());
      }
    }
  }

  int states() const { return bands_[0].states(); }
  int memory() const { return bands_[0].memory(); }
  int histories() const { return bands_[0].histories(); }

  /// The index of the band that holds an age.
  int band(double age) const { return ages_.band(age); }

  /// As in Sampler, with the process of the band that holds `age`.
  int start(double uniform, double age) const { return bands_[band(age)].start(uniform); }
  int start_in(std::int64_t state, double uniform, double age) const {
    return bands_[band(age)].start_in(state, uniform);
  }
  /// `age` is the age before the step.
  int step(std::int64_t history, double uniform, double age) const {
    return steps_.step(band(age), history, uniform);
  }
  int state(std::int64_t history) const { return bands_[0].state(history); }

  template <class Integer>
  void step(std::size_t people, const Integer* histories, const double* uniforms,
            const double* ages, Integer* next) const {
    detail::for_each_person(people, next, [&](std::size_t person) {
      return step(histories[person], uniforms[person], ages[person]);
    });
  }

 private:
  void append_band(const Process& process) {
    bands_.emplace_back(process);
    if (process.states != states() || process.memory != memory()) {
      throw InputError("its states or memory differ from those of band 0");
    }
    steps_.append(process, histories());
  }

  detail::AgeBands ages_;
  std::vector<detail::StartTable> bands_;
  /// One table for all bands, so that a step need not wait for its band's pointers.
  detail::StepTable steps_;
};

}  // namespace csmarkov

// All the test framework there is. A test file defines its cases with TEST; main() is here.
//
//   TEST(rows_sum_to_one) { CHECK_NEAR(row[0] + row[1], 1, 1e-12); }
#pragma once

#include <cmath>
#include <exception>
#include <iostream>
#include <string>
#include <utility>
#include <vector>

namespace check {

inline std::vector<std::pair<const char*, void (*)()>> cases;
inline int failures = 0;

inline std::ostream& fail(const char* file, int line) {
  ++failures;
  std::cerr.precision(17);
  return std::cerr << file << ':' << line << ": ";
}

inline void that(bool holds, const char* text, const char* file, int line) {
  if (!holds) fail(file, line) << text << " is false\n";
}

inline void near(double value, double expected, double tolerance, const char* text,
                 const char* file, int line) {
  if (value == expected || std::abs(value - expected) <= tolerance) return;
  fail(file, line) << text << " is " << value << ", not " << expected << '\n';
}

template <class Error, class Action>
void throws(Action action, const std::string& words, const char* file, int line) {
  try {
    action();
    fail(file, line) << "nothing was thrown\n";
  } catch (const Error& error) {
    if (std::string(error.what()).find(words) != std::string::npos) return;
    fail(file, line) << '"' << error.what() << "\" lacks \"" << words << "\"\n";
  }
}

}  // namespace check

#define TEST(name)                                                                                \
  static void test_##name();                                                                      \
  [[maybe_unused]] static const auto case_##name = check::cases.emplace_back(#name, test_##name); \
  static void test_##name()

#define CHECK(...) check::that(static_cast<bool>(__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)
#define CHECK_NEAR(value, expected, tolerance) \
  check::near(value, expected, tolerance, #value, __FILE__, __LINE__)
/// The expression throws an Error whose message holds `words`.
#define CHECK_THROWS(Error, words, ...) \
  check::throws<Error>([&] { static_cast<void>(__VA_ARGS__); }, words, __FILE__, __LINE__)

int main() {
  for (const auto& [name, run] : check::cases) {
    try {
      run();
    } catch (const std::exception& error) {
      check::fail(name, 0) << "threw: " << error.what() << '\n';
    }
  }
  std::cout << check::cases.size() << " cases, " << check::failures << " failures\n";
  return check::cases.empty() || check::failures > 0;
}

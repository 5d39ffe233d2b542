#include <doctest/doctest.h>

#ifdef __linux__
#include <sys/wait.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "support/fork.hpp"

using csmarkov::detail::may_be_forked;

TEST_CASE("a forked child knows that it is one") {
  const pid_t child = fork();
  if (child == 0) _exit(may_be_forked() ? 0 : 1);
  int status = -1;
  waitpid(child, &status, 0);
  CHECK(status == 0);
}

TEST_CASE("the flags are found after any name, and doubt counts as a fork") {
  const auto file =
      std::filesystem::temp_directory_path() / ("csmarkov-stat-" + std::to_string(getpid()));
  const auto verdict = [&](const std::string& flags) {
    std::ofstream(file) << "64 (a) b\n64 (c) R 64 64 64 0 -1 " << flags << " 64 0 0\n";
    return may_be_forked(file);
  };
  CHECK_FALSE(verdict("4194304"));
  CHECK(verdict("4194368"));
  CHECK(verdict("0"));
  std::filesystem::remove(file);
  CHECK(may_be_forked(file));
}

TEST_CASE("a library that a program needs is loaded after it") {
  CHECK_FALSE(csmarkov::detail::was_loaded_earlier(reinterpret_cast<const void*>(&getpid)));
}
#endif

// The share of the processors that Linux control groups give to this process.
#pragma once

#include <optional>
#include <string>

namespace csmarkov::detail {

/// The tightest CPU quota of the process's groups and their ancestors, in processors rounded up.
/// Empty if there is none, or it cannot be read. `root` goes before every path, for tests.
std::optional<int> cpu_quota(const std::string& root = "");

}  // namespace csmarkov::detail

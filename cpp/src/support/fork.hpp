// Notices a fork that happened before this library was loaded.
#pragma once

#include <string>

namespace csmarkov::detail {

/// Whether this process came from fork() with no exec() since, or Linux does not say.
bool may_be_forked(const std::string& stat_file = "/proc/self/stat");

/// Whether the library that holds this address was loaded before csmarkov, and not for it.
bool was_loaded_earlier(const void* address);

}  // namespace csmarkov::detail

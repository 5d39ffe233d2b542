#include "support/fork.hpp"

#include <algorithm>
#include <cstdint>
#include <fstream>
#include <locale>
#include <sstream>

#ifdef __linux__
#include <link.h>
#endif

namespace csmarkov::detail {

bool may_be_forked([[maybe_unused]] const std::string& stat_file) {
#ifdef __linux__
  constexpr unsigned long kForkedWithoutExec = 0x40;  // The kernel's PF_FORKNOEXEC.
  std::ifstream file(stat_file);
  std::string stat, field;
  std::getline(file, stat, '\0');
  // The flags are the seventh field after the program's name, which may hold any character.
  std::istringstream fields(stat.substr(stat.rfind(')') + 1));
  fields.imbue(std::locale::classic());
  for (int skipped = 0; skipped < 6; ++skipped) fields >> field;
  unsigned long flags = 0;
  fields >> flags;
  // A sandbox that imitates /proc may give no flags at all.
  return flags == 0 || (flags & kForkedWithoutExec) != 0;
#else
  return false;
#endif
}

bool was_loaded_earlier([[maybe_unused]] const void* address) {
#ifdef __linux__
  enum { kNeither, kOurs, kTheirs };
  // Libraries are visited in the order of their loading, until one gives a verdict.
  const auto visit = [](dl_phdr_info* library, std::size_t, void* theirs) -> int {
    static const char ours = 0;
    const auto holds = [&](const void* place) {
      const auto offset = reinterpret_cast<std::uintptr_t>(place) - library->dlpi_addr;
      return std::any_of(library->dlpi_phdr, library->dlpi_phdr + library->dlpi_phnum,
                         [&](const auto& part) { return offset - part.p_vaddr < part.p_memsz; });
    };
    return holds(&ours) ? kOurs : holds(theirs) ? kTheirs : kNeither;
  };
  return dl_iterate_phdr(visit, const_cast<void*>(address)) != kOurs;
#else
  return true;
#endif
}

}  // namespace csmarkov::detail

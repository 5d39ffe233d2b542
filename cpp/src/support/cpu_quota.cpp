#include "support/cpu_quota.hpp"

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <limits>
#include <sstream>
#include <vector>

namespace csmarkov::detail {
namespace {

constexpr int kNoQuota = std::numeric_limits<int>::max();

std::vector<std::string> split(std::istream&& stream, char separator) {
  std::vector<std::string> parts;
  for (std::string part; std::getline(stream, part, separator);) parts.push_back(part);
  return parts;
}

bool lists_cpu(const std::string& controllers) {
  return ("," + controllers + ",").find(",cpu,") != std::string::npos;
}

// mountinfo writes a space in a path as \040.
std::string unescaped(std::string path) {
  for (std::size_t at = 0; (at = path.find('\\', at)) != path.npos; ++at) {
    const long code = std::strtol(path.substr(at + 1, 3).c_str(), nullptr, 8);
    path.replace(at, 4, 1, static_cast<char>(code));
  }
  return path;
}

// Each line is "number:controllers:group", with no controllers in version 2.
std::optional<std::string> own_group(const std::string& root, bool version_2) {
  for (const std::string& line : split(std::ifstream(root + "/proc/self/cgroup"), '\n')) {
    const std::size_t first = line.find(':') + 1, last = line.find(':', first);
    if (last == line.npos) continue;
    if (version_2 ? last == first : lists_cpu(line.substr(first, last - first))) {
      return line.substr(last + 1);
    }
  }
  return std::nullopt;
}

int quota_in(const std::string& folder, bool version_2) {
  std::string quota, period;
  if (version_2) {
    std::ifstream(folder + "/cpu.max") >> quota >> period;
  } else {
    std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
    std::ifstream(folder + "/cpu.cfs_period_us") >> period;
  }
  const long long allowed = std::strtoll(quota.c_str(), nullptr, 10);
  const long long each = std::strtoll(period.c_str(), nullptr, 10);
  if (allowed <= 0 || each <= 0) return kNoQuota;  // Written as "max" or -1.
  return static_cast<int>(std::min<long long>((allowed - 1) / each + 1, kNoQuota));
}

// A line of mountinfo is "id parent device top folder options... - type source controllers".
int quota_of_mount(const std::string& root, const std::string& line) {
  const auto fields = split(std::istringstream(line), ' ');
  const auto dash = std::find(fields.begin(), fields.end(), "-");
  if (dash - fields.begin() < 5 || fields.end() - dash < 4) return kNoQuota;
  const bool version_2 = dash[1] == "cgroup2";
  if (!version_2 && !(dash[1] == "cgroup" && lists_cpu(dash[3]))) return kNoQuota;

  // A container's mount shows only the groups from `top` down, and ours must be among them.
  const std::string top = fields[3] == "/" ? "" : unescaped(fields[3]);
  const auto group = own_group(root, version_2);
  if (!group || (*group + "/").rfind(top + "/", 0) != 0) return kNoQuota;
  std::string folder = root + unescaped(fields[4]);
  int quota = quota_in(folder, version_2);
  for (const std::string& name : split(std::istringstream(group->substr(top.size())), '/')) {
    if (name == "..") return kNoQuota;
    if (!name.empty()) quota = std::min(quota, quota_in(folder += "/" + name, version_2));
  }
  return quota;
}

}  // namespace

std::optional<int> cpu_quota(const std::string& root) {
  int quota = kNoQuota;
  for (const std::string& line : split(std::ifstream(root + "/proc/self/mountinfo"), '\n')) {
    quota = std::min(quota, quota_of_mount(root, line));
  }
  if (quota == kNoQuota) return std::nullopt;
  return quota;
}

}  // namespace csmarkov::detail

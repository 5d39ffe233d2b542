#include <doctest/doctest.h>
#include <stdlib.h>

#include <filesystem>
#include <fstream>

#include "support/cpu_quota.hpp"

namespace {

/// A mock of /proc and /sys in a temporary folder.
class Machine {
 public:
  Machine() { REQUIRE(mkdtemp(root_.data())); }
  ~Machine() { std::filesystem::remove_all(root_); }

  void write(const std::string& path, const std::string& content) const {
    std::filesystem::create_directories(std::filesystem::path(root_ + path).parent_path());
    std::ofstream(root_ + path) << content << '\n';
  }

  void version_2(const std::string& group) const {
    write("/proc/self/mountinfo",
          "21 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
          "30 21 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw,nsdelegate");
    write("/proc/self/cgroup", "0::" + group);
  }

  /// 0 for none.
  int quota() const { return csmarkov::detail::cpu_quota(root_).value_or(0); }

 private:
  std::string root_ = (std::filesystem::temp_directory_path() / "csmarkov-XXXXXX").string();
};

}  // namespace

TEST_CASE_FIXTURE(Machine, "a quota is rounded up, and nonsense is no quota") {
  CHECK(quota() == 0);
  version_2("/");
  CHECK(quota() == 0);
  const std::pair<std::string, int> cases[] = {{"200000 100000", 2},
                                               {"200001 100000", 3},
                                               {"1000 100000", 1},
                                               {"max 100000", 0},
                                               {"100000 0", 0},
                                               {"100000", 0},
                                               {"", 0},
                                               {"99999999999999999999 1", 0}};
  for (const auto& [content, expected] : cases) {
    write("/sys/fs/cgroup/cpu.max", content);
    CHECK(quota() == expected);
  }
}

TEST_CASE_FIXTURE(Machine, "the tightest of nested groups counts") {
  version_2("/pods/a:b/task");
  write("/sys/fs/cgroup/pods/other/cpu.max", "100000 100000");
  write("/sys/fs/cgroup/pods/cpu.max", "400000 100000");
  write("/sys/fs/cgroup/pods/a:b/cpu.max", "max 100000");
  write("/sys/fs/cgroup/pods/a:b/task/cpu.max", "800000 100000");
  CHECK(quota() == 4);
  write("/sys/fs/cgroup/pods/a:b/task/cpu.max", "150000 50000");
  CHECK(quota() == 3);
}

TEST_CASE_FIXTURE(Machine, "a group outside the mount has no known quota") {
  version_2("/../other");
  write("/sys/fs/cgroup/cpu.max", "100000 100000");
  CHECK(quota() == 0);
}

TEST_CASE_FIXTURE(Machine, "version 1 is read through a container's mount") {
  write("/proc/self/mountinfo",
        "31 30 0:27 /docker/abc /groups/cpuset rw - cgroup cgroup rw,cpuset\n"
        "32 30 0:28 /docker/abc /groups/c\\040pu rw - cgroup cgroup rw,cpu,cpuacct\n"
        "33 30 0:29 / /groups/unified rw - cgroup2 cgroup2 rw");
  write("/proc/self/cgroup", "3:cpuset:/elsewhere\n2:cpu,cpuacct:/docker/abc/job\n0::/");
  write("/groups/c pu/cpu.cfs_quota_us", "-1");
  write("/groups/c pu/cpu.cfs_period_us", "100000");
  CHECK(quota() == 0);
  write("/groups/c pu/cpu.cfs_quota_us", "550000");
  CHECK(quota() == 6);
  write("/groups/c pu/job/cpu.cfs_quota_us", "250000");
  write("/groups/c pu/job/cpu.cfs_period_us", "100000");
  CHECK(quota() == 3);
  write("/proc/self/cgroup", "2:cpu,cpuacct:/docker/abcdef");
  CHECK(quota() == 0);
}

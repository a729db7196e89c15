#include "testbed/nodes/cgroup.hpp"

#include <fmt/format.h>
#include <sys/stat.h>

#include <algorithm>
#include <cmath>

#include "support/error.hpp"
#include "support/system.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

namespace {

// A short period makes a quota feel like a slow processor rather than a fast one that stalls. But with
// less than the scheduler's own slice, much of the quota goes on being stopped and started, and a server
// of many processes suffers more from that than one of a few threads.
constexpr long shortest_period_us = 10'000;
constexpr long smallest_quota_us = 5'000;
constexpr long longest_period_us = 1'000'000;  // The kernel takes no more.

void set_cgroup_file(const fs::path& file, const std::string& value) {
  if (const std::error_code error = tell_kernel(file, value)) {
    throw SetupError{fmt::format(
        "cannot write '{}' to {}: {}; the kernel needs CFS bandwidth control and memory cgroups, and a "
        "node's limits must fit those of the cgroup that cbc-lab runs in",
        value, file.string(), error.message())};
  }
}

double number_in(const fs::path& file) { return std::strtod(contents_of(file).c_str(), nullptr); }

}  // namespace

CgroupPlace CgroupPlace::child(const std::string& name) const {
  return {version, cpu / name, accounting / name, memory.empty() ? memory : memory / name, threaded};
}

std::vector<fs::path> CgroupPlace::folders() const {
  std::vector<fs::path> distinct;
  for (const fs::path& folder : {cpu, accounting, memory}) {
    if (!folder.empty() && !std::count(distinct.begin(), distinct.end(), folder)) distinct.push_back(folder);
  }
  return distinct;
}

void CgroupPlace::create() const {
  for (const fs::path& folder : folders()) {
    if (mkdir(folder.c_str(), 0755) != 0 && errno != EEXIST) {
      fail_with_errno(
          "create a cgroup in " + folder.parent_path().string(),
          version == 1 ? "run as root" : "run as root, or under: systemd-run --user --scope -p Delegate=yes");
    }
  }
  if (threaded) set_cgroup_file(cpu / "cgroup.type", "threaded");
}

// The kernel lends a quota to one core at a time, and what a sleeping process hands back too late lapses with
// the period. A saturated node would then get 75 to 100% of its quota, by how often its processes sleep.
void CgroupPlace::carry_quota_over() const {
  const long quota = std::lround(number_in(quota_file()));
  if (quota > 0 && fs::exists(burst_file())) set_cgroup_file(burst_file(), std::to_string(quota));
}

Usage CgroupPlace::usage() const {
  const std::string stat = contents_of(cpu / "cpu.stat");
  const char* const memory_file = version == 1 ? "memory.usage_in_bytes" : "memory.current";
  const auto bytes = static_cast<std::uint64_t>(memory.empty() ? 0 : number_in(memory / memory_file));
  if (version == 2) {
    return {number_after(stat, "usage_usec") / 1e6, number_after(stat, "throttled_usec") / 1e6, bytes};
  }
  const double cpu_s = fs::exists(accounting / "cpuacct.usage")
                           ? number_in(accounting / "cpuacct.usage") / 1e9
                           : number_after(contents_of(accounting / "cpu.stat"), "usage_usec") / 1e6;
  return {cpu_s, number_after(stat, "throttled_time") / 1e9, bytes};
}

long quota_period_us(double cores) {
  return std::clamp(std::lround(smallest_quota_us / cores), shortest_period_us, longest_period_us);
}

Cgroup::Cgroup(CgroupPlace place) : place_{std::move(place)} { place_.create(); }

Cgroup::~Cgroup() {
  for (const fs::path& folder : folders()) remove_cgroup(folder);
}

void Cgroup::limit_cpu(std::optional<double> cores) const {
  const long period = quota_period_us(cores.value_or(1));
  const char* const unlimited = place_.version == 1 ? "-1" : "max";
  const std::string quota = cores ? std::to_string(std::lround(*cores * period)) : unlimited;
  if (place_.version == 1) set_cgroup_file(place_.cpu / "cpu.cfs_period_us", std::to_string(period));
  set_cgroup_file(place_.quota_file(), place_.version == 1 ? quota : fmt::format("{} {}", quota, period));
  place_.carry_quota_over();
}

void Cgroup::favour() const {
  if (place_.version == 2)
    return set_cgroup_file(place_.cpu / "cpu.weight", std::to_string(favoured_cpu_weight));
  set_cgroup_file(place_.cpu / "cpu.shares", std::to_string(favoured_cpu_weight * 1024 / 100));
}

void Cgroup::limit_memory(std::uint64_t bytes) const {
  set_cgroup_file(place_.memory_limit_file(), std::to_string(bytes));
}

}  // namespace cbc::lab

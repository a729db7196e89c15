#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "testbed/nodes/scratch.hpp"
#include "testbed/nodes/usage.hpp"

namespace cbc::lab {

// Where one group lives. Version 2 has one folder for all three jobs.
struct CgroupPlace {
  int version = 0;
  std::filesystem::path cpu;
  std::filesystem::path accounting;  // Beside v1 controllers, it may be a v2 group.
  std::filesystem::path memory;      // empty if memory cannot be limited
  bool threaded = false;

  CgroupPlace child(const std::string& name) const;
  std::vector<std::filesystem::path> folders() const;
  std::filesystem::path quota_file() const { return cpu / (version == 1 ? "cpu.cfs_quota_us" : "cpu.max"); }
  std::filesystem::path burst_file() const {
    return cpu / (version == 1 ? "cpu.cfs_burst_us" : "cpu.max.burst");
  }
  std::filesystem::path memory_limit_file() const {
    return memory / (version == 1 ? "memory.limit_in_bytes" : "memory.max");
  }
  // Throws SetupError.
  void create() const;
  // Lets the group keep one period's unused quota, from Linux 5.14 on. Call it once the quota is set.
  void carry_quota_over() const;
  Usage usage() const;
};

// The period over which a quota of so many cores is enforced.
long quota_period_us(double cores);
// Of a favoured group, on the scale of version 2: a hundred times the default.
inline constexpr int favoured_cpu_weight = 10000;

// The group that holds a lab's nodes, beneath the process's own. `scratch` removes it.
// Throws a SetupError that names what is missing.
CgroupPlace create_lab_cgroup(const Scratch& scratch);

// One node's group.
class Cgroup {
 public:
  explicit Cgroup(CgroupPlace place);
  Cgroup(const Cgroup&) = delete;
  Cgroup& operator=(const Cgroup&) = delete;
  ~Cgroup();

  std::vector<std::filesystem::path> folders() const { return place_.folders(); }
  bool has_memory() const { return !place_.memory.empty(); }

  // In cores. No value lifts the limit.
  void limit_cpu(std::optional<double> cores) const;
  // Its processes get a processor before those of its sibling groups.
  void favour() const;
  void limit_memory(std::uint64_t bytes) const;
  Usage usage() const { return place_.usage(); }

 private:
  CgroupPlace place_;
};

}  // namespace cbc::lab

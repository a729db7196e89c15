#pragma once

#include <optional>
#include <string>

#include "testbed/nodes/cgroup.hpp"
#include "testbed/nodes/postgres.hpp"
#include "testbed/runner/settings.hpp"

namespace cbc::lab {

// What this machine offers to all runs of one command. Create it before any thread.
class Lab {
 public:
  Lab();

  Scratch& scratch() { return scratch_; }
  Postgres& postgres() { return postgres_; }

  // No value if there are no cgroups to be had.
  std::optional<CgroupPlace> new_cgroup(const std::string& node);
  int cgroup_version() const { return cgroups_ ? cgroups_->version : 0; }
  bool limits_cpu() const { return cgroups_.has_value(); }
  bool limits_memory() const { return cgroups_ && !cgroups_->memory.empty(); }
  const std::string& why_no_cgroups() const { return why_no_cgroups_; }

  // Runs the benchmark if the settings' quotas follow it, once for all of a command's runs.
  void benchmark_for(const Settings& settings);
  std::optional<double> core_tps() const { return core_tps_; }

 private:
  Scratch scratch_;
  Postgres postgres_{scratch_};
  std::optional<CgroupPlace> cgroups_;
  std::string why_no_cgroups_;
  int groups_ = 0;
  std::optional<double> core_tps_;
};

}  // namespace cbc::lab

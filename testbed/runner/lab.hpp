#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "testbed/nodes/cgroup.hpp"
#include "testbed/nodes/interruption.hpp"
#include "testbed/nodes/postgres.hpp"
#include "testbed/runner/deployment.hpp"
#include "testbed/runner/settings.hpp"

namespace cbc::lab {

// What this machine offers to all runs of one command. Create it before any thread.
class Lab {
 public:
  Lab();

  Scratch& scratch() { return scratch_; }
  const Postgres& postgres() const { return postgres_; }

  // No value if there are no cgroups to be had.
  std::optional<CgroupPlace> new_cgroup(const std::string& node);
  int cgroup_version() const { return cgroups_ ? cgroups_->version : 0; }
  bool limits_cpu() const { return cgroups_.has_value(); }
  bool limits_memory() const { return cgroups_ && !cgroups_->memory.empty(); }
  const std::string& why_no_cgroups() const { return why_no_cgroups_; }

  // Finds the program beside the running one. Throws SetupError if it is not there.
  Launch launch_of(const Program& program) const;

  // A cluster with the workload's data, shut down, from which every run's databases are copied.
  DataFolder load_data(const Settings& settings);
  const DataFolder& empty_cluster();

 private:
  Scratch scratch_;
  Postgres postgres_{scratch_};
  std::optional<DataFolder> empty_cluster_;
  std::filesystem::path programs_;
  std::optional<CgroupPlace> cgroups_;
  std::string why_no_cgroups_;
  int groups_ = 0;
};

// For a process that is not ready yet. Throws a SetupError, with its log, if it has ended or taken minutes.
void check_still_starting(Process& process, const std::string& label, Clock::time_point began);

}  // namespace cbc::lab

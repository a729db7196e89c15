#pragma once

#include "support/child_process.hpp"
#include "testbed/nodes/cgroup.hpp"

namespace cbc::lab {

// Returns what it printed. Throws SetupError or Interrupted.
std::string systemctl(Scratch& scratch, std::vector<std::string> arguments);
// True too while it starts.
bool is_active(Scratch& scratch, const std::string& unit);

// Until the next plan.
void set_slice_properties(Scratch& scratch, const std::string& node,
                          const std::vector<std::string>& properties);
// Takes effect with the next daemon-reload.
void forget_slice_properties();
// Where the kernel keeps the accounts of a node's slice.
CgroupPlace cgroup_of_slice(const std::string& node);

// For a unit of Type=notify.
void notify_ready();

Account lab_account();

}  // namespace cbc::lab

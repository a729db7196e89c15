#pragma once

#include <filesystem>

// Machines to try the playbooks on. A keeper process owns them, from `cbc-lab up --hosts` to `cbc-lab down`.
namespace cbc::lab {

inline constexpr const char* default_machines_folder = "/run/cbc-lab";

struct MachinesRequest {
  std::filesystem::path folder = default_machines_folder;  // for the inventory and the keys
  int edges = 3;
  int browsers = 0;  // hosts of their own; with none, the browsers run on the edges' hosts
};

// Returns once all answer over SSH. Throws SetupError or Interrupted, and then nothing is left.
void bring_machines_up(const MachinesRequest& request);
// False if none were up.
bool take_machines_down(const std::filesystem::path& folder);

}  // namespace cbc::lab

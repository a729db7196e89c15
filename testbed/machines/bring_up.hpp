#pragma once

#include <filesystem>

namespace cbc::lab {

struct MachinesRequest {
  int edges = 3;
  int browsers = 0;  // hosts of their own; with none, the browsers run on the edges' hosts
};

// Machines to try the playbooks on, with their inventory and keys in the keeper's folder. Returns once all
// answer over SSH. Throws SetupError or Interrupted, and then nothing is left.
void bring_machines_up(const std::filesystem::path& folder, const MachinesRequest& request);

}  // namespace cbc::lab

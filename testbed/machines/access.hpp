#pragma once

#include "testbed/machines/machines.hpp"

namespace cbc::lab {

inline constexpr const char* inventory_file_name = "inventory.ini";
inline constexpr const char* ssh_config_file_name = "ssh_config";

// Before they boot: gives the machines their SSH keys, and writes in `folder` what leads to them.
void write_access(Scratch& scratch, const LocalMachines& machines, const std::filesystem::path& folder);

}  // namespace cbc::lab

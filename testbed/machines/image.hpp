#pragma once

#include "testbed/nodes/scratch.hpp"

namespace cbc::lab {

// A Debian 12 root file system with systemd, sshd, sudo and Python, from this machine's own mirror.
// The machines have no way out, so apt's cache holds what the playbooks install. Throws SetupError.
void build_image(Scratch& scratch, const std::filesystem::path& root);

}  // namespace cbc::lab

#pragma once

#include <string>

namespace cbc::lab {

// The clusters' password, which the playbooks gave this host. Throws SetupError.
std::string host_password();

// How the program of a unit ended, as ChildProcess::ending has it. Empty if it has not, or was killed with
// its unit.
std::string ending_of(const std::string& label);

}  // namespace cbc::lab

#pragma once

#include "testbed/runner/experiment.hpp"

// A testbed that is kept open with no load. All failures are SetupErrors.
namespace cbc::lab {

// With the experiment's first series in its first setting. Also throws Interrupted.
void bring_testbed_up(const std::filesystem::path& folder, const Experiment& experiment,
                      const std::string& backend);

// Becomes the command, on the node's network and with its addresses in the environment.
[[noreturn]] void execute_in(const std::filesystem::path& folder, const std::string& node,
                             const std::vector<std::string>& command);

}  // namespace cbc::lab

#pragma once

#include "testbed/hosts/documents.hpp"

namespace cbc::lab {

// By host. One that was lost has none.
using Outcomes = std::map<std::string, Outcome>;

// One sample for each second, as if one machine had held all nodes. Each host counts from its own start, so
// no two clocks are compared. A link is left out unless both its ends were sampled.
//
// `host` is the busiest of the hosts that could be an unfair bottleneck. One that holds nothing but a server
// node without a quota is that node, and its saturation is a result.
std::vector<Sample> merge_samples(const HostPlan& plan, const Outcomes& outcomes);

// Writes the run's folder from what collect.yml fetched into `fetched`, one folder for each host.
// False, and nothing is written, if no host has an outcome.
bool harvest(Scratch& scratch, const Run& run, const HostPlan& plan, const std::filesystem::path& fetched,
             const std::filesystem::path& folder, std::vector<std::string> problems);

}  // namespace cbc::lab

#pragma once

#include "testbed/runner/venue.hpp"

namespace cbc::lab {

struct HostsRequest {
  std::filesystem::path inventory;
  std::string backend;  // "auto" leaves it to the inventory
  bool dry_run = false;
};

// Checks the inventory and its hosts. They are provisioned when the first experiment is settled, unless
// it is a dry run. Call it before any thread starts.
std::unique_ptr<Venue> open_hosts(const HostsRequest& request);

}  // namespace cbc::lab

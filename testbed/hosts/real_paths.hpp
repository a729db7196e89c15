#pragma once

#include "testbed/hosts/host_plan.hpp"
#include "testbed/network/calibration.hpp"

namespace cbc::lab {

// What calibration has shown of the real network's delay. It is kept for each link in each shape, so that a
// run has exactly the links that were measured.
class RealPaths {
 public:
  void apply_to(HostPlan& plan) const;

  // Takes what a link between two hosts missed its round trip by for its path's. True if that changes a link.
  bool learn(const HostPlan& plan, const std::vector<Calibration>& results);

 private:
  std::vector<std::pair<Link, std::chrono::microseconds>> known_;
};

// For a link that is still too long, a sentence with the remedy.
std::optional<std::string> advice_on_path(const HostPlan& plan, const Calibration& result);

}  // namespace cbc::lab

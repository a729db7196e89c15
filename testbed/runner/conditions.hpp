#pragma once

#include <string>
#include <vector>

#include "testbed/runner/plan.hpp"

namespace cbc::lab {

// How an experiment will be run. Runs under other conditions cannot be compared.
struct Conditions {
  std::string backend;
  std::string congestion_control;  // empty if it is the host's
  bool side_by_side = false;
  std::vector<Batch> batches;
  bool cpu_limited = false;
  bool memory_limited = false;
  std::vector<std::string> notes;  // where the runs fall short of what the file asks for
  std::string hosts;               // their names by role; empty on this machine
};

template <typename Limit>
bool sets_limit(const Experiment& experiment, Limit NodeLimits::*limit) {
  for (const Point& point : experiment.points) {
    for (const auto& [role, limits] : point.settings.roles) {
      if (limits.*limit) return true;
    }
  }
  return false;
}

}  // namespace cbc::lab

#pragma once

#include <string>
#include <vector>

#include "testbed/network/calibration.hpp"
#include "testbed/runner/lab.hpp"
#include "testbed/runner/plan.hpp"

namespace cbc::lab {

// How this machine will run an experiment. Runs under other conditions cannot be compared.
struct Conditions {
  const Backend& backend;
  bool side_by_side;
  std::vector<Batch> batches;
  bool cpu_limited;
  bool memory_limited;
  std::vector<std::string> notes;  // where the runs fall short of what the file asks for
};

// `backend` may be "auto"; `side_by_side` is "auto", "on" or "off". Throws SetupError.
Conditions settle_conditions(Lab& lab, const Experiment& experiment, const std::string& backend,
                             const std::string& side_by_side);

// Says which back end it is, and why not an earlier one.
const Backend& announce_backend(Scratch& scratch, const std::string& name,
                                const std::vector<Topology>& topologies);

// Each link once for each shape that it takes in the experiment. Prints the results.
std::vector<Calibration> calibrate_links(Scratch& scratch, const Backend& backend,
                                         const Experiment& experiment);

}  // namespace cbc::lab

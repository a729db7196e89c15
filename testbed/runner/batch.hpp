#pragma once

#include <map>
#include <string>
#include <vector>

#include "testbed/network/network.hpp"
#include "testbed/runner/lab.hpp"
#include "testbed/runner/plan.hpp"
#include "testbed/runner/progress.hpp"
#include "testbed/runner/results_folder.hpp"

namespace cbc::lab {

// By workload and size.
using LoadedData = std::map<std::pair<std::string, std::string>, DataFolder>;

// What the batches of one experiment share.
struct Bench {
  Lab& lab;
  const Backend& backend;
  const LoadedData& data;
  const ResultsFolder& results;
  Progress& progress;
  std::vector<std::string> problems;  // that every run has
};

// Builds a testbed for each run, starts all their browsers at the same moment, and records the runs.
// Throws Interrupted, or SetupError if a service does not start.
void run_batch(const Bench& bench, const Batch& batch);

}  // namespace cbc::lab

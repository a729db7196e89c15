#pragma once

#include <map>

#include "testbed/runner/lab.hpp"
#include "testbed/runner/venue.hpp"

namespace cbc::lab {

using LoadedData = std::map<DataSet, DataFolder>;

// What the batches of one experiment share on this machine.
struct Bench {
  Lab& lab;
  const Backend& backend;
  const LoadedData& data;
};

// Builds a testbed for each run, starts all their browsers at the same moment, and records the runs.
// Throws Interrupted, or SetupError if a service does not start.
void run_batch(const Bench& bench, const Sheet& sheet, const Batch& batch);

}  // namespace cbc::lab

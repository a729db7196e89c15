#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "testbed/runner/experiment.hpp"

namespace cbc::lab {

struct Run {
  std::string id;  // its folder's name
  const Point* point;
  int repeat;  // from 1

  const Settings& settings() const { return point->settings; }
  // The same for every architecture, so that their runs can be compared in pairs.
  std::int64_t seed() const { return settings().seed + repeat - 1; }
};

// Runs that happen at the same time, each in a testbed of its own.
using Batch = std::vector<Run>;

struct HostSize {
  int cores;
  std::uint64_t memory_bytes;
};

// Repeats are the outer loop and series the inner, so that drift falls on all alike.
// The runs point into `experiment`.
std::vector<Run> plan_runs(const Experiment& experiment);

// Whether the limits of each setting's origins and edges leave the host room for browsers and links.
// Never if one of them has no CPU quota.
bool fits_side_by_side(const Experiment& experiment, const HostSize& host);

// Side by side, a batch is one setting of one repeat, or as many as the experiment and the host allow.
std::vector<Batch> plan_batches(const Experiment& experiment, bool side_by_side, const HostSize& host);
// For a host on which they do not all fit: as many of one setting at a time as do.
std::vector<Batch> pack_batches(const Experiment& experiment, const HostSize& host);

// "browsers 60, wan.rtt 50ms, repeat 2: edge-computing, content-blind"
std::string describe_batch(const Batch& batch);

}  // namespace cbc::lab

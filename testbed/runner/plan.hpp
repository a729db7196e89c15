#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "testbed/nodes/interruption.hpp"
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
  bool has_quotas = true;  // Without them, nodes take more than their footprint says.
  std::optional<double> core_tps;
};

// Repeats are the outer loop and series the inner, so that drift falls on all alike.
// The runs point into `experiment`.
std::vector<Run> plan_runs(const Experiment& experiment);

// Whether the series of each setting fit the host together: by the experiment's footprint, or else by the
// limits of their origins and edges, and then never if one of those has no CPU quota.
bool fits_side_by_side(const Experiment& experiment, const HostSize& host);

enum class SideBySide { off, as_far_as_they_fit, on };

// Side by side, a batch is the series of one setting, or as many of them as fit. Further settings of its
// repeat, and then whole further repeats, join it as far as `testbeds` and the host allow.
std::vector<Batch> plan_batches(const Experiment& experiment, SideBySide side_by_side, const HostSize& host);

// How long the browsers of these batches are active, in the host's time.
Seconds load_time_of(const std::vector<Batch>& batches);

// "browsers 60, wan.rtt 50ms, repeat 2: edge-computing, content-blind"
std::string describe_batch(const Batch& batch);

}  // namespace cbc::lab

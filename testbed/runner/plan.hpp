#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "testbed/runner/experiment.hpp"

namespace cbc::lab {

struct Run {
  std::string id;  // its folder's name
  std::string architecture;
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

// Whether the origins' and edges' limits of so many testbeds leave the host room for browsers and links.
// Never if one of them has no CPU quota.
bool fits_host(const Settings& settings, int testbeds, const HostSize& host);
bool fits_side_by_side(const Experiment& experiment, const HostSize& host);

// Repeats are the outer loop and architectures the inner, so that drift falls on all alike.
// The runs point into `experiment`.
std::vector<Batch> plan_batches(const Experiment& experiment, bool side_by_side);

// "browsers 60, wan.rtt 50ms, repeat 2"
std::string describe_point(const Run& run);

}  // namespace cbc::lab

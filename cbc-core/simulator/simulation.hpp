#pragma once

#include <ostream>
#include <string>
#include <vector>

#include "cbc-core/cache/replacement.hpp"

namespace cbc::simulator {

struct Options {
  std::string trace;
  std::vector<const cache::Policy*> policies;  // Empty for all.
  std::vector<cache::Limits> sizes;            // Empty for a usual range.
  Duration wan{};
};

// Replays the trace once through a cache of each policy and size, and writes a CSV row for each. Throws
// SetupError.
void simulate(Options options, std::ostream& output);

}  // namespace cbc::simulator

#pragma once

#include <set>
#include <string>

#include "testbed/runner/experiment.hpp"

namespace cbc::lab {

// Drops what the file says only of its own runs, and notes that and each `assigned` parameter that has no
// effect.
void heed_overrides(Experiment& experiment, const Experiment& as_written,
                    const std::set<std::string>& assigned);

}  // namespace cbc::lab

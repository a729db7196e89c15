#pragma once

#include "testbed/sites/site.hpp"
#include "testbed/sites/workloads.hpp"

namespace cbc::sites {

void serve(const Site& site, const ServeOptions& options);

}  // namespace cbc::sites

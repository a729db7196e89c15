#pragma once

#include <ostream>

#include "cbc-core/origin/service.hpp"

namespace cbc::origin {

// Reports whether a database can be followed, with the SQL that mends or sharpens each point. It changes
// nothing. Returns false if something must be mended first.
bool examine(const Options& options, std::ostream& report);

}  // namespace cbc::origin

#pragma once

#include <ostream>
#include <string>

namespace cbc::origin {

// Reports whether a database can be followed, with the SQL that mends or sharpens each point. It changes
// nothing. Returns false if something must be mended first.
bool examine(const std::string& connection_string, std::ostream& report);

}  // namespace cbc::origin

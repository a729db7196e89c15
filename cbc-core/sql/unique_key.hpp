#pragma once

#include "cbc-core/sql/scope.hpp"

namespace cbc::sql {

// Notes the unique key by which a SELECT looks up one row of its only table, if a row in its result proves
// that the table has that row. The SELECT's columns must have been bound.
void find_unique_key(Node select, const Scope& scope, std::vector<Read>& reads);

}  // namespace cbc::sql

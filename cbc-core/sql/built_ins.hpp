#pragma once

#include <string_view>
#include <vector>

#include "cbc-core/sql/verdict.hpp"

// What we know of PostgreSQL's own functions beyond their declared volatility.
namespace cbc::sql {

// `volatility` is pg_proc.provolatile.
Hazard built_in_hazard(std::string_view name, char volatility);
Pins built_in_pins(std::string_view name);
// Whether a function or type of this name depends only on the catalogs of types and functions.
bool looks_up_types(std::string_view name);

// Functions that never return text, so that casting their result to a date cannot read the clock.
bool returns_time(std::string_view name);

// Whether the function takes a transaction id, or may read a setting that an entry's key lacks. Sharing its
// result could show one tenant's rows to another.
bool is_of_own_session(std::string_view name);

// Functions that a hot standby answers as the origin would.
std::vector<std::string_view> common_read_only_functions();

}  // namespace cbc::sql

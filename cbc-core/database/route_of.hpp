#pragma once

#include "cbc-core/database/database.hpp"
#include "cbc-core/database/upstream.hpp"

namespace cbc {

// The way that libpq took to this database, with its sslmode and authorities but without its credentials.
Route route_of(const Database& database);

}  // namespace cbc

#pragma once

#include "cbc-core/sql/catalog.hpp"
#include "cbc-core/upstream/blocking_connection.hpp"

namespace cbc::origin {

// A library's settings are missing from a session's pg_settings until the library is loaded there, although
// they can be set before. So the libraries whose code a cached result may run are loaded in this connection,
// to learn the names. The functions of a library that this role has no way to load are marked as varying.
void add_extension_settings(BlockingConnection& database, sql::Globals& globals);

}  // namespace cbc::origin

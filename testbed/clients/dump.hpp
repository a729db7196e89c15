#pragma once

#include <filesystem>
#include <vector>

#include "support/endpoint.hpp"

namespace cbc::lab {

// Loads a user's dumps in turn, each in any format of pg_dump's, into the one database of a private cluster.
// psql never sees them, so they cannot connect elsewhere. `spare` is an unused path, for copies. Throws
// SetupError.
void restore_dumps(const std::vector<std::string>& dumps, const Endpoint& database,
                   const std::filesystem::path& spare);

}  // namespace cbc::lab

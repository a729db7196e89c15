#pragma once

#include <filesystem>

#include "support/endpoint.hpp"

namespace cbc::lab {

// Loads a user's dump, in any format of pg_dump's, into the one database of a private cluster. psql never
// sees it, so it cannot connect elsewhere. `spare` is an unused path, for copies. Throws SetupError.
void restore_dump(const std::filesystem::path& dump, const Endpoint& database,
                  const std::filesystem::path& spare);

}  // namespace cbc::lab

#pragma once

#include <variant>

#include "cbc-core/modes/dedup/database_backend.hpp"
#include "cbc-core/origin/service.hpp"

namespace cbc::dedup {

// A RelayPolicy says where the service relays logins to, or else why it relays none, in words for the edge's
// log.
using RelayPolicy = std::variant<std::string, Destination>;

// Returns why an edge whose --upstream-sslmode is `wanted` is not relayed.
std::optional<std::string> objection(const RelayPolicy& policy, SslMode wanted);

origin::ModePart origin_part();

}  // namespace cbc::dedup

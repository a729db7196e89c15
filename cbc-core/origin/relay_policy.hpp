#pragma once

#include <variant>

#include "cbc-core/modes/dedup/relay.hpp"
#include "cbc-core/origin/service.hpp"
#include "cbc-core/upstream/blocking_connection.hpp"

namespace cbc::origin {

// Where the service relays logins to, or else why it relays none, in words for the edge's log.
using RelayPolicy = std::variant<std::string, dedup::Destination>;

RelayPolicy relay_policy(const Options& options, const BlockingConnection& database);

// Why an edge whose --upstream-sslmode is `wanted` is not relayed.
std::optional<std::string> objection(const RelayPolicy& policy, SslMode wanted);

}  // namespace cbc::origin

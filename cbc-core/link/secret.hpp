#pragma once

#include <optional>
#include <string>

#include "cbc-core/net/tls.hpp"
#include "support/endpoint.hpp"

namespace cbc::link {

// Returns an empty string if no file is named. Throws SetupError.
std::string read_secret(const std::string& file);

// Returns the TLS context for a link at `endpoint`, keyed by the secret in a file. The link carries row
// values, so only one that stays on this machine may go without. Throws SetupError.
std::optional<net::TlsContext> protection(const Endpoint& endpoint, const std::string& secret_file);

}  // namespace cbc::link

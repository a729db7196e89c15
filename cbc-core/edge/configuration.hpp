#pragma once

#include "cbc-core/edge/modes.hpp"
#include "cbc-core/edge/options.hpp"
#include "cbc-core/net/tls.hpp"

namespace cbc::edge {

// The options, checked, in the host's time, and with their files read. A connection keeps the one under which
// it began.
struct Configuration {
  // Throws SetupError.
  explicit Configuration(Options given);

  bool uses_relay() const { return mode.uses_relay || options.dedup; }
  // For a link to the origin service. It reads the secret, which only a start may do. Throws SetupError.
  std::optional<net::TlsContext> link_tls() const;
  // The digest of the secret as its file has it now. Nothing if that cannot be read twice, as a pipe cannot,
  // or has been removed. Throws SetupError.
  std::optional<std::string> secret_digest() const;

  Options options;
  const Mode& mode;
  std::optional<net::TlsContext> client_tls;
  net::TlsContext upstream_tls;
};

// Throws the SetupError "WHO needs WHAT", unless it holds.
void require(bool holds, std::string_view who, std::string_view what);

}  // namespace cbc::edge

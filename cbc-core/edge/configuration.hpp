#pragma once

#include "cbc-core/edge/mode.hpp"
#include "cbc-core/net/tls.hpp"

namespace cbc::edge {

// A Configuration is the options, checked, in the host's time, and with their files read. A connection keeps
// the one under which it began.
struct Configuration {
  // Throws SetupError.
  Configuration(Options given, std::span<const Mode> known);

  bool needs_origin_service() const;
  // This is for a link to the origin service. It reads the secret, which only a start may do. Throws
  // SetupError.
  std::optional<net::TlsContext> link_tls() const;
  // The digest of the secret as its file has it now. Nothing if that cannot be read twice, as a pipe cannot,
  // or has been removed. Throws SetupError.
  std::optional<std::string> secret_digest() const;

  Options options;
  std::span<const Mode> modes;
  const Mode& mode;
  std::vector<const Mode*> running;  // The chosen mode is the first, and those beneath it follow.
  std::optional<net::TlsContext> client_tls;
  net::TlsContext upstream_tls;
};

// Throws the SetupError "WHO needs WHAT", unless it holds.
void require(bool holds, std::string_view who, std::string_view what);

}  // namespace cbc::edge

#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace cbc {

// Where a server listens. As in libpq, a host that starts with '/' is the folder of a Unix socket.
struct Endpoint {
  std::string host;
  std::uint16_t port = 0;

  bool is_unix() const { return host.starts_with('/'); }
  std::string text() const;
  bool operator==(const Endpoint&) const = default;
};

// Reads HOST:PORT or [IPV6]:PORT. Throws SetupError.
Endpoint parse_endpoint(std::string_view text);

}  // namespace cbc

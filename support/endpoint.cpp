#include "support/endpoint.hpp"

#include <fmt/format.h>

#include <charconv>

#include "support/error.hpp"

namespace cbc {

std::string Endpoint::text() const {
  const bool ipv6 = !is_unix() && host.find(':') != std::string::npos;
  return ipv6 ? fmt::format("[{}]:{}", host, port) : fmt::format("{}:{}", host, port);
}

Endpoint parse_endpoint(std::string_view text) {
  const auto refuse = [&](std::string_view reason) {
    return SetupError{
        fmt::format("'{}' {}; write HOST:PORT, such as 127.0.0.1:6432 or [::1]:6432", text, reason)};
  };
  const auto colon = text.rfind(':');
  if (colon == std::string_view::npos || text.ends_with(']')) throw refuse("has no port");
  std::string_view host = text.substr(0, colon);
  if (host.starts_with('[') && host.ends_with(']')) {
    host = host.substr(1, host.size() - 2);
  } else if (!host.starts_with('/') && host.find(':') != std::string_view::npos) {
    throw refuse("has more than one colon");
  }
  if (host.empty()) throw refuse("has no host");
  std::uint16_t port = 0;
  const char* const end = text.data() + text.size();
  const auto [rest, error] = std::from_chars(text.data() + colon + 1, end, port);
  if (error != std::errc{} || rest != end || port == 0) throw refuse("has no port from 1 to 65535");
  return {std::string{host}, port};
}

}  // namespace cbc

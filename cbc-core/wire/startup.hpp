#pragma once

#include <map>
#include <string>

#include "cbc-core/wire/message.hpp"

// A connection's first packets, which have no type byte.
namespace cbc::wire {

inline constexpr std::string_view ssl_request{"\0\0\0\x08\x04\xD2\x16\x2F", 8};
// What a client that begins with TLS sends first. No start-up packet is so long as to start with it.
inline constexpr char tls_handshake = 0x16;

// A Startup is one such packet. Its bytes are kept as they came, so that it can be passed on.
struct Startup {
  enum class Kind { login, cancel, ssl, gss, other_version };

  Kind kind = Kind::login;
  std::string bytes;
  // "replication" is among them only if it may ask for a WAL sender.
  std::map<std::string, std::string, std::less<>> parameters;

  std::string_view cancel_key() const { return std::string_view{bytes}.substr(8); }
  std::string_view parameter(std::string_view name) const;
  std::string_view database() const;
};

std::variant<Startup, Incomplete, Malformed> next_startup(std::string_view input);

}  // namespace cbc::wire

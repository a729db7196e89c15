#pragma once

#include "cbc-core/net/channel.hpp"

// This is what an edge says of an origin service that it has lost.
namespace cbc::link {

inline constexpr const char* wrong_protocol =
    "it does not speak the link's protocol; check --origin and --secret-file";

inline std::string why_ended(const net::Channel& channel, bool was_greeted) {
  const bool was_turned_away =
      channel.failure().empty() || (channel.tls() && !channel.tls()->failure().empty());
  const std::string reason = channel.failure().empty() ? "it closed the connection" : channel.failure();
  return was_turned_away && !was_greeted ? reason + "; give both ends the same --secret-file" : reason;
}

}  // namespace cbc::link

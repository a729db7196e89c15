#pragma once

#include "cbc-core/modes/dedup/origin_end.hpp"
#include "cbc-core/upstream/upstream.hpp"

namespace cbc::dedup {

// A Destination is the database as the origin service reaches it.
struct Destination {
  UpstreamAddress address;
  // pg_hba.conf sees the service's address, which it may trust more than it would the edge's. So unless all
  // are admitted, a login must give a password, and must be an ordinary one to `database`.
  bool admits_all = false;
  std::string database;
};

// Starts a relayed connection. Returns null unless `packet` is one login or cancel request. `on_event` is
// called when the backend has a new state, and never after it has been destroyed.
std::unique_ptr<Backend> dial_database(net::Loop& loop, const Destination& destination,
                                       std::string_view packet, std::function<void()> on_event);

}  // namespace cbc::dedup

#pragma once

#include <memory>
#include <span>

#include "cbc-core/replica/witness.hpp"
#include "cbc-core/session/shared.hpp"
#include "cbc-core/wire/startup.hpp"

namespace cbc::edge {

// A client that has just logged in.
struct Arrival {
  session::Worker& worker;
  const wire::Startup& startup;
  session::Peer client;
  session::Peer origin;
  std::optional<session::Peer> standby;
  std::string cancel_key;
  session::Waker wake;
  std::unique_ptr<replica::Witness> witness;  // Null unless pages are cached.
};

struct Mode {
  std::string_view name;
  bool uses_origin_service = false;
  bool uses_standby = false;
  bool uses_local_database = false;
  bool uses_relay = false;
  bool is_on_demand = false;
  bool caches_pages = false;
  Duration lease = std::chrono::seconds{2};
  std::unique_ptr<session::Conversation> (*converse)(Arrival) = nullptr;
};

std::span<const Mode> modes();

// Throws SetupError.
const Mode& find_mode(std::string_view name);

}  // namespace cbc::edge

#pragma once

#include "cbc-core/modes/dedup/origin_end.hpp"
#include "cbc-core/modes/dedup/relay.hpp"

namespace cbc::dedup {

// Starts a relayed connection. Null unless `packet` is one login or cancel request. `on_event` is called when
// the backend has a new state, and never after it has been destroyed.
std::unique_ptr<Backend> dial_database(net::Loop& loop, const Destination& destination,
                                       std::string_view packet, std::function<void()> on_event);

}  // namespace cbc::dedup

#pragma once

#include "cbc-core/session/miss.hpp"

// These two bring a backend to a client's settings, and learn from one what a SET does to them.
namespace cbc::session {

// Takes all that another client has left out of the idle backend, and gives it these settings. It is one
// transaction block, so if any of it fails, the server refuses whatever follows until that block is ended.
void restore(Backend& backend, const SharedSettings& settings);

// Has the backend try each statement in a transaction that it rolls back. The backend must have the session's
// settings, and no transaction.
void learn(const WantedTransitions& wanted, const SourceContext& session, MissCollector& misses);

}  // namespace cbc::session

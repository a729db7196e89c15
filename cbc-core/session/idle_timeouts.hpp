#pragma once

#include "cbc-core/session/backend.hpp"
#include "cbc-core/session/client_state.hpp"

namespace cbc::session {

// IdleTimeouts makes idle_session_timeout and idle_in_transaction_session_timeout act as they do without an
// edge. The origin knows nothing of what the edge answers, so after that the edge times the client itself,
// and restarts the origin's timer with a Sync now and then.
class IdleTimeouts {
 public:
  IdleTimeouts(const ClientState& state, Backend& origin) : state_{state}, origin_{origin} {}

  // Without a ReadyForQuery, the client's request goes on and no timer runs.
  void on_local_answer(bool is_ready, TimePoint now) {
    is_timed_here_ = true;
    client_idle_since_ = is_ready ? now : never;
  }

  // `client_waits` for something that the edge is doing. Throws Fatal when a timeout has expired.
  void advance(bool origin_is_idle, bool client_waits, TimePoint now);
  TimePoint deadline() const { return deadline_; }

 private:
  const ClientState& state_;
  Backend& origin_;
  bool is_timed_here_ = false;
  bool client_waited_ = false;
  TimePoint origin_idle_since_ = never;
  TimePoint client_idle_since_ = never;
  TimePoint deadline_ = never;
};

}  // namespace cbc::session

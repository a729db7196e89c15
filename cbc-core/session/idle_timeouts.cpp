#include "cbc-core/session/idle_timeouts.hpp"

namespace cbc::session {
namespace {

TimePoint expiry(TimePoint since, Duration timeout) {
  return since == never || timeout == Duration{} ? never : since + timeout;
}

}  // namespace

void IdleTimeouts::advance(bool origin_is_idle, bool client_waits, TimePoint now) {
  const Settings::Timeouts& timeouts = state_.settings().timeouts;
  deadline_ = never;
  if (!origin_is_idle || timeouts.idle_session + timeouts.idle_in_transaction == Duration{}) {
    is_timed_here_ = false;
    client_waited_ = true;
    origin_idle_since_ = never;
    return;
  }
  if (origin_idle_since_ == never) origin_idle_since_ = now;
  // A local answer has said by itself whether the client is idle.
  if (std::exchange(client_waited_, client_waits) && !(is_timed_here_ && client_idle_since_ == never))
    client_idle_since_ = now;
  if (!is_timed_here_ && !client_waits) return;

  const bool in_transaction = state_.in_transaction();
  if (!client_waits)
    deadline_ =
        expiry(client_idle_since_, in_transaction ? timeouts.idle_in_transaction : timeouts.idle_session);
  if (now >= deadline_ && in_transaction)
    throw Fatal{{"25P03", "terminating connection due to idle-in-transaction timeout"}};
  if (now >= deadline_) throw Fatal{{"57P05", "terminating connection due to idle-session timeout"}};

  // The rest of the origin's timeout is left for the trip.
  const Duration interval =
      (state_.has_block_at_origin() ? timeouts.idle_in_transaction : timeouts.idle_session) / 4;
  if (!origin_.is_attached()) return;
  if (now >= expiry(origin_idle_since_, interval)) {
    origin_.keep_alive();
    origin_idle_since_ = now;
    is_timed_here_ = true;
  }
  deadline_ = std::min(deadline_, expiry(origin_idle_since_, interval));
}

}  // namespace cbc::session

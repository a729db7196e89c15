#pragma once

#include "cbc-core/session/gate.hpp"

namespace cbc::session {

// Notifications holds another session's NOTIFY for one round trip, until the edge has the invalidations of
// the commit that sent it, because applications answer a NOTIFY by reading what changed.
class Notifications {
 public:
  // A cancel key starts with the process id of its backend.
  Notifications(Gate& gate, std::string_view cancel_key, const Waker& wake)
      : gate_{gate}, own_process_{cancel_key.substr(0, 4)}, wake_{wake} {}

  void add(const wire::Message& notification, wire::Buffer& output);
  void release(wire::Buffer& output, TimePoint now);
  void pause() { is_paused_ = true; }
  void resume() { is_paused_ = false; }
  TimePoint deadline() const { return is_paused_ ? never : deadline_; }
  std::size_t bytes() const { return waiting_.capacity(); }

 private:
  void ask(TimePoint now);

  Gate& gate_;
  std::string own_process_;
  const Waker& wake_;
  wire::Buffer waiting_;
  std::size_t covered_ = 0;  // The bytes that the ping under way covers.
  std::uint64_t ping_ = 0;
  TimePoint deadline_ = never;
  bool is_paused_ = false;
};

}  // namespace cbc::session

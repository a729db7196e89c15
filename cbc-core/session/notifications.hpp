#pragma once

#include "cbc-core/session/gate.hpp"

namespace cbc::session {

// Notifications holds another session's NOTIFY for one round trip, until the edge has the invalidations of
// the commit that sent it, because applications answer a NOTIFY by reading what changed.
class Notifications {
 public:
  Notifications(Gate& gate, const Waker& wake) : gate_{gate}, wake_{wake} {}

  // One that comes from the process `own` gets the id `known_as`.
  void add(const wire::Message& notification, std::string_view own, std::string_view known_as,
           wire::Buffer& output);
  void release(wire::Buffer& output, TimePoint now);
  void pause() { is_paused_ = true; }
  void resume() { is_paused_ = false; }
  TimePoint deadline() const { return is_paused_ ? never : deadline_; }
  std::size_t bytes() const { return waiting_.capacity(); }

 private:
  void ask(TimePoint now);

  Gate& gate_;
  const Waker& wake_;
  wire::Buffer waiting_;
  std::size_t covered_ = 0;  // The bytes that the ping under way covers.
  std::uint64_t ping_ = 0;
  TimePoint deadline_ = never;
  bool is_paused_ = false;
};

}  // namespace cbc::session

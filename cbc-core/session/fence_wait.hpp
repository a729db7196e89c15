#pragma once

#include "cbc-core/session/gate.hpp"

namespace cbc::session {

// One reply's wait until no hit on this edge can be older than it. See Gate::pass().
class FenceWait {
 public:
  FenceWait(Gate& gate, Fence fence, TimePoint now, TimePoint deadline, const Waker& wake)
      : gate_{gate}, fence_{fence}, deadline_{deadline}, hurry_at_{now + usual_wait}, wake_{wake} {}

  bool is_over(TimePoint now) {
    if (gate_.pass(fence_, now, deadline_, std::exchange(is_new_, false) ? &wake_ : nullptr)) return true;
    if (now >= hurry_at_) {
      hurry_at_ = never;
      gate_.ask_for_ping(now, wake_);
    }
    return false;
  }

  TimePoint look_again_at() const { return std::min(deadline_, hurry_at_); }

 private:
  // A fence that takes longer may stand in WAL that nobody is going to flush, unless a thorough ping does.
  static constexpr std::chrono::milliseconds usual_wait{20};

  Gate& gate_;
  Fence fence_;
  TimePoint deadline_;
  TimePoint hurry_at_;
  const Waker& wake_;
  bool is_new_ = true;
};

}  // namespace cbc::session

#pragma once

#include "cbc-core/session/gate.hpp"

namespace cbc::session {

// A Fence is the state that a reply may show, and how long the reply waits for Applied to reach it.
struct Fence {
  // The invalidations travel beside the reply, so they are seldom further behind.
  static constexpr std::chrono::microseconds longest_for_a_read{1500};

  static Fence of_read(cache::Ended ended, TimePoint replied_at) {
    return {{.ended = ended}, replied_at + longest_for_a_read};
  }

  link::Mark seen;
  TimePoint deadline;
  // A write's own changes are sure to come without a trip, and so are worth a longer wait.
  link::Mark written;
  TimePoint deadline_for_written;
};

// A FenceWait is one reply's wait until no hit on this edge can be older than it. See Gate::pass().
class FenceWait {
 public:
  FenceWait(Gate& gate, const Fence& fence, const Waker& wake) : gate_{gate}, fence_{fence}, wake_{wake} {}

  bool is_over(TimePoint now) {
    if (fence_.written != link::Mark{}) {
      const bool is_first = is_new_;
      if (!pass(fence_.written, now, fence_.deadline_for_written)) {
        if (now < hurry_at()) return false;
        has_hurried_ = true;
        gate_.ask_for_ping(now, wake_);
        return false;
      }
      fence_.written = {};
      written_went_ahead_ = went_ahead_;
      if (!went_ahead_ && !is_first) fence_.deadline = now + Fence::longest_for_a_read;
      is_new_ = true;
    }
    return pass(fence_.seen, now, fence_.deadline);
  }

  TimePoint look_again_at() const {
    return fence_.written == link::Mark{} ? fence_.deadline
                                          : std::min(fence_.deadline_for_written, hurry_at());
  }

  // Once it is over: whether hits had to pause for it.
  bool went_ahead() const { return went_ahead_; }
  bool written_went_ahead() const { return written_went_ahead_; }

 private:
  bool pass(const link::Mark& mark, TimePoint now, TimePoint deadline) {
    const Gate::Passage passage =
        gate_.pass(mark, now, deadline, std::exchange(is_new_, false) ? &wake_ : nullptr);
    went_ahead_ |= passage == Gate::Passage::ahead;
    return passage != Gate::Passage::waiting;
  }

  // A fence that takes longer may stand in WAL that nobody is going to flush, unless a thorough ping does.
  TimePoint hurry_at() const {
    return has_hurried_ ? never : fence_.deadline + std::chrono::milliseconds{20};
  }

  Gate& gate_;
  Fence fence_;
  const Waker& wake_;
  bool is_new_ = true;
  bool has_hurried_ = false;
  bool went_ahead_ = false;
  bool written_went_ahead_ = false;
};

}  // namespace cbc::session

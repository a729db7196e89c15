#pragma once

#include <atomic>
#include <deque>
#include <functional>
#include <mutex>

#include "cbc-core/clock.hpp"
#include "cbc-core/link/messages.hpp"
#include "cbc-core/session/catalog_history.hpp"

namespace cbc::session {

// A Waker has its session advanced. It may be called from any thread, also after its session has ended.
using Waker = std::function<void()>;

// The Gate decides whether hits may be served. It knows two states of the origin: Applied, up to which the
// edge has the invalidations, and Seen, the latest that a reply to any client may have shown. It is open
// while the edge holds a lease and Applied has reached Seen. Thread-safe.
//
// A lease runs from the moment that a ping was sent, on the edge's own clock, so a link that delivers late
// cannot stretch it.
class Gate {
 public:
  enum class Passage { waiting, covered, ahead };

  // A Pause is one request's wait for the state that had been seen when it came.
  struct Pause {
    link::Mark seen;
    std::uint64_t ping = 0;
    TimePoint deadline;
  };

  // `wake_link` asks the link's thread to call take_requests() soon.
  Gate(Duration lease, std::function<void()> wake_link) : lease_{lease}, wake_link_{std::move(wake_link)} {}

  bool is_open(TimePoint now) const { return now < open_until_.load(); }

  // For a reply that shows the state `mark`. While it is to wait, `wake` is called if Applied gets there.
  // Past the deadline it goes ahead, and the gate shuts until then.
  Passage pass(const link::Mark& mark, TimePoint now, TimePoint deadline, const Waker* wake);
  // For a reply whose state is unknown: shuts until the origin service vouches for all that came before.
  void distrust(TimePoint now, bool may_have_run_ddl);
  void alert(link::BeAlert alert);

  // For a gate that is shut. Nothing unless Applied is likely to catch up soon. Then `wake` is called.
  std::optional<Pause> pause(TimePoint now, const Waker& wake);
  bool is_over(const Pause& pause, TimePoint now) const;

  // Asks for a ping that covers all that has been committed, and leaves the gate as it is. `wake` is called
  // when it has been answered.
  std::uint64_t ask_for_ping(TimePoint now, const Waker& wake, bool thorough = true);
  bool is_answered(std::uint64_t ping) const;
  // Brings the next ping forward, but only so far that any number of calls are cheap.
  void hurry(TimePoint now);

  void on_connected();
  void on_lost();
  void on_progress(const link::Mark& applied, TimePoint now);
  void on_pong(std::uint64_t id, TimePoint now);
  std::vector<link::ToOrigin> take_requests(TimePoint now);
  TimePoint next_ping_at() const;

  cache::Position position() const;
  // How long the latest ping has taken, or has been waiting. Zero without a link.
  Duration lag(TimePoint now) const;

  CatalogHistory catalog_history;

 private:
  struct Waiter {
    link::Mark mark;
    std::uint64_t ping = 0;  // The answer to this ping does as well.
    TimePoint deadline;
    Waker wake;
  };

  // A Link is the state of one connection to the origin service.
  struct Link {
    bool has_reached(const link::Mark& mark, std::uint64_t ping) const {
      return applied.covers(mark) || answered_ping >= ping;
    }

    link::Mark applied;
    link::Mark seen;
    std::uint64_t ping_that_covers_seen = 0;
    std::uint64_t needed_ping = 0;
    std::uint64_t answered_ping = 0;
    std::deque<std::pair<std::uint64_t, TimePoint>> pings;
    TimePoint leased_until;
    TimePoint pinged_at;
    Duration last_ping_time{};
    TimePoint next_ping_at;
    link::Ping next_ping{.thorough = true};
    std::optional<link::BeAlert> alert;

    // One reply at a time is timed, from when it goes ahead until Applied reaches it.
    std::optional<Pause> timed;
    TimePoint timed_since;
    Duration last_lag{};
  };

  std::uint64_t ask(TimePoint now, bool thorough, Duration least_gap);
  void update(TimePoint now);

  const Duration lease_;
  const std::function<void()> wake_link_;
  std::atomic<TimePoint> open_until_{};

  mutable std::mutex mutex_;
  std::optional<Link> link_;
  std::uint64_t next_ping_ = 1;
  std::vector<Waiter> waiters_;
  std::deque<std::pair<std::uint64_t, Waker>> ping_waiters_;
};

// A GateWait is one request's way through the gate. It need not wait for the replies that pass the edge after
// it came. Otherwise a steady stream of them, each a little ahead of its invalidations, would keep the gate
// shut for good.
class GateWait {
 public:
  enum class Access { open, paused, shut };

  GateWait(Gate& gate, const Waker& wake) : gate_{gate}, wake_{wake} {}

  Access access(bool may_pause, TimePoint now) {
    if (gate_.is_open(now)) return Access::open;
    if (!may_pause) return Access::shut;
    if (!pause_) pause_ = gate_.pause(now, wake_);
    if (!pause_) return Access::shut;
    if (gate_.is_over(*pause_, now)) return Access::open;
    return now < pause_->deadline ? Access::paused : Access::shut;
  }
  // It is for a request that is paused.
  TimePoint deadline() const { return pause_->deadline; }
  void end() { pause_.reset(); }

 private:
  Gate& gate_;
  const Waker& wake_;
  std::optional<Gate::Pause> pause_;
};

}  // namespace cbc::session

#pragma once

#include <atomic>
#include <deque>
#include <functional>
#include <mutex>

#include "cbc-core/clock.hpp"
#include "cbc-core/link/messages.hpp"

namespace cbc::session {

// May be called from any thread, also after its session has ended.
using Waker = std::function<void()>;

// A write is covered once the edge has the invalidations up to `position`.
struct Fence {
  cache::Position position = 0;
  bool covers_catalog = false;
};

// Decides whether hits may be served. It is open while the edge holds a lease, and no acknowledged write
// is ahead of its invalidations. Thread-safe.
//
// A lease runs from the moment that a ping was sent, on the edge's own clock, so a link that delivers late
// cannot stretch it.
class Gate {
 public:
  // `ring` asks the link's thread to call take_requests() soon.
  Gate(Duration lease, std::function<void()> ring) : lease_{lease}, ring_{std::move(ring)} {}

  bool is_open(TimePoint now) const { return now < open_until_.load(); }

  // True if the write may be acknowledged now. Otherwise `wake` is called if it is covered before
  // `deadline`. Past the deadline, the gate shuts until it is.
  bool pass(const Fence& fence, TimePoint now, TimePoint deadline, const Waker* wake);
  // For a write whose position is unknown: shuts until the origin service vouches for all that came before.
  void distrust(TimePoint now);
  void alert();

  // Asks for a ping that covers all that has been committed, and leaves the gate as it is. `wake` is called
  // when it has been answered.
  std::uint64_t ask_for_ping(TimePoint now, const Waker& wake);
  bool is_answered(std::uint64_t ping) const;

  void on_connected();
  void on_lost();
  void on_progress(cache::Position rows, cache::Position catalog);
  void on_pong(std::uint64_t id);
  std::vector<link::ToOrigin> take_requests(TimePoint now);
  TimePoint next_ping_at() const;

  std::uint64_t lagging_writes() const { return lagging_writes_; }
  cache::Position position() const;

 private:
  struct Waiter {
    Fence fence;
    TimePoint deadline;
    Waker wake;
  };

  // Of one connection to the origin service.
  struct Link {
    cache::Position rows = 0;
    cache::Position catalog = 0;
    cache::Position needed_rows = 0;
    cache::Position needed_catalog = 0;
    std::uint64_t ping_that_covers_needs = 0;
    std::uint64_t needed_ping = 0;
    std::uint64_t answered_ping = 0;
    std::deque<std::pair<std::uint64_t, TimePoint>> pings;
    TimePoint leased_until;
    TimePoint next_ping_at;
    bool wants_thorough_ping = true;
    bool wants_alert = false;
  };

  bool covers(const Fence& fence) const;
  std::uint64_t ask_thoroughly(TimePoint now);
  void update();

  const Duration lease_;
  const std::function<void()> ring_;
  std::atomic<TimePoint> open_until_{};
  std::atomic<std::uint64_t> lagging_writes_ = 0;

  mutable std::mutex mutex_;
  std::optional<Link> link_;
  std::uint64_t next_ping_ = 1;
  std::vector<Waiter> waiters_;
  std::deque<std::pair<std::uint64_t, Waker>> ping_waiters_;
};

}  // namespace cbc::session

#pragma once

#include "cbc-core/modes/pages/options.hpp"
#include "cbc-core/modes/pages/page_store.hpp"
#include "cbc-core/modes/pages/replica_worker.hpp"
#include "cbc-core/session/database.hpp"

namespace cbc::pages {

// The Cycle invalidates pages, one batch of changes at a time. It holds the origin service's news back until
// the replica has replayed as much. So a query that leaves after a change was matched sees that change, and
// one that left before is overtaken by it. The lease is renewed last, and so vouches for the replica and the
// polling too.
class Cycle {
 public:
  struct Services {
    session::Database& followed;
    PageStore& store;
    ReplicaWorker::Submit submit;
    std::function<void(link::ToEdge&)> apply;
    std::function<void(PageStore::Id)> invalidate;
  };

  Cycle(net::Loop& loop, Duration shortest, Services services);

  // Returns false if too much is held.
  bool hold(link::ToEdge news);
  // Forgets what it holds, and what is under way.
  void start_over();

  // Returns the length of the recent cycles, or of the present one if that is longer.
  Duration length(TimePoint now) const;
  std::uint64_t finished() const { return finished_; }
  std::uint64_t polling_queries() const { return polling_queries_; }

 private:
  void schedule();
  void begin();
  void await_replica();
  void decide();
  void poll(const std::vector<PageStore::Suspect>& suspects);
  void finish();
  // Runs `job` on the replica, and then `next` with its result, unless the cycle has started over.
  template <typename Job, typename Next>
  void on_replica(Job job, Next next);

  Duration shortest_;
  Services services_;
  net::Timer next_cycle_;
  net::Timer next_look_;

  std::vector<link::ToEdge> held_;
  std::size_t held_bytes_ = 0;
  cache::Position held_position_ = 0;
  std::uint64_t awaited_ping_ = 0;
  std::uint64_t starts_ = 0;

  bool is_running_ = false;
  std::vector<link::ToEdge> batch_;
  cache::Position needed_ = 0;
  cache::Position replayed_ = 0;
  std::size_t polls_under_way_ = 0;
  bool has_changes_ = false;
  TimePoint began_at_;

  Duration length_{};
  std::uint64_t finished_ = 0;
  std::uint64_t polling_queries_ = 0;
};

}  // namespace cbc::pages

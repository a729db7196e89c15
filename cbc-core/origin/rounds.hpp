#pragma once

#include <algorithm>
#include <cstdlib>
#include <deque>
#include <optional>

#include "cbc-core/cache/change.hpp"
#include "cbc-core/clock.hpp"

namespace cbc::origin {

// A Snapshot tells which transactions a query saw that started at one moment.
class Snapshot {
 public:
  // The text is that of pg_current_snapshot(): "xmin:xmax:running,running".
  explicit Snapshot(const std::string& text) {
    std::vector<std::uint64_t> numbers;
    for (const char* rest = text.c_str(); *rest; rest += *rest != 0) {
      char* end = nullptr;
      numbers.push_back(std::strtoull(rest, &end, 10));
      rest = end;
    }
    oldest_running_ = numbers.at(0);
    first_unfinished_ = numbers.at(1);
    running_.assign(numbers.begin() + 2, numbers.end());
  }

  // The WAL has only the low half of an id, so ids are compared on a circle.
  bool sees_committed(std::uint32_t xid) const {
    return static_cast<std::int32_t>(xid - first_unfinished_) < 0 &&
           std::find(running_.begin(), running_.end(), xid) == running_.end();
  }

  std::uint64_t oldest_running() const { return oldest_running_; }
  cache::Ended ended() const { return first_unfinished_ - running_.size(); }

 private:
  std::uint64_t oldest_running_ = 0;
  std::uint64_t first_unfinished_ = 0;
  std::vector<std::uint32_t> running_;
};

// Rounds holds the looks that are not yet complete. A round is one look at the database. It is complete once
// the changes of every transaction that had ended by then have been published. Rounds complete in their
// order.
//
// That is so when the stream has passed the WAL of that moment. It is often so earlier, when the stream has
// brought a commit for each transaction that ended, and then nobody has to flush the WAL of those still open.
class Rounds {
 public:
  struct Round {
    Snapshot snapshot;
    cache::Position inserted = 0;  // The end of the WAL, read after the snapshot.
    TimePoint began_at;
    std::uint64_t ping = 0;  // The last that it answers, or zero.
    bool is_thorough = false;
    // Transactions that ended since the round before, less the commits that the stream has brought for them.
    std::int64_t unexplained = 0;
  };

  // Returns false if no transaction has ended since the last one.
  bool add(Round round);
  // Call it for each commit whose changes are published, after a round whose snapshot sees it.
  void on_released(std::uint32_t xid);

  // Returns the oldest, if it is complete now that all up to `released` has been published.
  const Round* complete(cache::Position released) const;
  void pop();

  const std::deque<Round>& waiting() const { return waiting_; }

 private:
  std::deque<Round> waiting_;
  std::optional<Snapshot> last_complete_;
};

}  // namespace cbc::origin

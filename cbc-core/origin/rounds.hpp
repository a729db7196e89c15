#pragma once

#include <deque>
#include <optional>

#include "cbc-core/cache/change.hpp"
#include "cbc-core/clock.hpp"
#include "cbc-core/origin/snapshot.hpp"

namespace cbc::origin {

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

#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <mutex>

#include "cbc-core/cache/change.hpp"

namespace cbc::session {

// PendingActions puts off keeping what the origin has said until Applied has reached the state in which it
// was said. Only then has the origin service vouched for the catalog of that state, or voided the tickets.
// Thread-safe.
class PendingActions {
 public:
  struct Action {
    std::function<void()> run;  // On any thread.
    std::size_t bytes = 0;
  };

  // False, and the action is dropped, if it has a size and there is no room.
  bool add(cache::Ended state, Action action);
  // Zero when the link is lost, which has voided every ticket.
  void on_applied(cache::Ended applied);

 private:
  std::mutex mutex_;
  std::atomic<cache::Ended> applied_ = 0;
  std::multimap<cache::Ended, Action> waiting_;
  std::size_t bytes_ = 0;
};

}  // namespace cbc::session

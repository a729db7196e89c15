#pragma once

#include <algorithm>
#include <deque>
#include <mutex>

#include "cbc-core/clock.hpp"

namespace cbc::session {

// The CatalogHistory tells in hindsight whether the edge's catalog was the origin's at some moment, or
// whether DDL may have been on its way. Thread-safe.
class CatalogHistory {
 public:
  // The edge has heard of all DDL that was committed before `time`.
  void confirm(TimePoint time) {
    const std::lock_guard lock{mutex_};
    confirmed_ = std::max(confirmed_, time);
  }

  void on_changed(TimePoint now) {
    const std::lock_guard lock{mutex_};
    if (changes_.size() == most_changes) changes_.pop_front();
    changes_.push_back({confirmed_, now});
  }

  bool was_current_at(TimePoint time) const {
    const std::lock_guard lock{mutex_};
    return time <= confirmed_ && std::none_of(changes_.begin(), changes_.end(), [&](const Change& change) {
             return change.after < time && time <= change.heard_at;
           });
  }

 private:
  struct Change {
    TimePoint after;
    TimePoint heard_at;
  };

  static constexpr std::size_t most_changes = 1000;

  mutable std::mutex mutex_;
  TimePoint confirmed_;
  std::deque<Change> changes_;
};

}  // namespace cbc::session

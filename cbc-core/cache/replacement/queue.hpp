#pragma once

#include "cbc-core/cache/entry.hpp"

namespace cbc::cache {

// A Queue keeps entries in the order of their last use. It is a ring, with the oldest after the anchor.
class Queue {
 public:
  Queue() { anchor_.queued = {&anchor_, &anchor_}; }
  Queue(const Queue&) = delete;

  void add(Entry& entry) {
    entry.queued = {anchor_.queued.older, &anchor_};
    entry.queued.older->queued.newer = anchor_.queued.older = &entry;
  }

  static void remove(Entry& entry) {
    entry.queued.older->queued.newer = entry.queued.newer;
    entry.queued.newer->queued.older = entry.queued.older;
  }

  static void on_moved(Entry& entry) {
    entry.queued.older->queued.newer = entry.queued.newer->queued.older = &entry;
  }

  void renew(Entry& entry) {
    remove(entry);
    add(entry);
  }

  bool empty() const { return anchor_.queued.newer == &anchor_; }
  Entry& oldest() const { return *anchor_.queued.newer; }

 private:
  Entry anchor_;
};

}  // namespace cbc::cache

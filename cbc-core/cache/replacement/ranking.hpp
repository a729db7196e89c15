#pragma once

#include <vector>

#include "cbc-core/cache/entry.hpp"

namespace cbc::cache {

// A Ranking orders entries by rank, and those of equal rank by their last use. It is a heap that learns of a
// rise only when the entry comes to its top, so that a hit touches nothing but its own entry.
class Ranking {
 public:
  void add(Entry& entry, double rank);
  void set(Entry& entry, double rank);
  void remove(Entry& entry);
  void on_moved(Entry& entry) { heap_[entry.ranked.slot].entry = &entry; }
  Entry& lowest();

  std::size_t size() const { return heap_.size(); }

 private:
  struct Node {
    bool operator<(const Node& other) const {
      return rank != other.rank ? rank < other.rank : used_at < other.used_at;
    }

    double rank;
    std::uint64_t used_at;
    Entry* entry;
  };

  static Node node_of(Entry& entry) { return {entry.ranked.rank, entry.ranked.used_at, &entry}; }
  // Puts the node where it belongs, starting from a slot whose content is not needed.
  void settle(Node node, std::size_t slot);

  std::vector<Node> heap_;
  std::uint64_t clock_ = 0;
};

}  // namespace cbc::cache

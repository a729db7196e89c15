#pragma once

#include <memory>

#include "cbc-core/modes/content-aware/containment/checker.hpp"

namespace cbc::aware {

// An IntervalTree finds boxes by their interval on one axis. It is a B-tree in the order of the low cuts, in
// which each branch knows the highest cut beneath it. Most comparisons need only a number, and a node's
// numbers lie together, so a search of a large tree seldom waits for memory.
class IntervalTree {
 public:
  struct Entry {
    const Region* region = nullptr;
    const Box* box = nullptr;
  };

  // The interval must last as long as the entry.
  void insert(const Entry& entry, const Interval& interval);
  void erase(const Entry& entry, const Interval& interval);
  bool empty() const { return root_.empty(); }

  // An entry that `accepts`, among those that start at or before `low` and end at or after `high`.
  template <typename Test>
  const Entry* find(const Axis& axis, const Cut& low, const Cut& high, const Test& accepts) const {
    return find_beneath(root_, axis, mark_of(low, axis), mark_of(high, axis), accepts);
  }

 private:
  // A Mark is a cut, and a number that is never less for a later cut.
  struct Mark {
    std::uint64_t rough = 0;
    const Cut* cut = nullptr;
  };

  struct Slot;
  using Node = std::vector<Slot>;

  // A Slot is an entry, or a branch with the low cut and the box of its first entry.
  struct Slot {
    Mark low;
    Mark high;
    Entry entry;
    std::unique_ptr<Node> branch;
  };

  static Mark mark_of(const Cut& cut, const Axis& axis);

  static int order(const Mark& a, const Mark& b, const Axis& axis) {
    return a.rough != b.rough ? (a.rough < b.rough ? -1 : 1) : compare(*a.cut, *b.cut, axis);
  }

  template <typename Test>
  static const Entry* find_beneath(const Node& node, const Axis& axis, const Mark& low, const Mark& high,
                                   const Test& accepts) {
    auto slot = node.begin();
    while (slot != node.end() && order(slot->low, low, axis) <= 0) ++slot;
    while (slot != node.begin()) {
      if (order((--slot)->high, high, axis) < 0) continue;
      if (!slot->branch && accepts(slot->entry)) return &slot->entry;
      if (const Entry* const found =
              slot->branch ? find_beneath(*slot->branch, axis, low, high, accepts) : nullptr)
        return found;
    }
    return nullptr;
  }

  static Node::iterator first_after(Node& node, const Slot& wanted, const Axis& axis);
  static void insert_beneath(Node& node, Slot fresh, const Axis& axis);
  static void erase_beneath(Node& node, const Slot& doomed, const Axis& axis);
  static Slot split_off(Node& node, std::size_t first, const Axis& axis);
  static void summarise(Slot& slot, const Axis& axis);

  Node root_;
};

}  // namespace cbc::aware

#pragma once

#include <memory>

#include "cbc-core/content-aware/containment/checker.hpp"

namespace cbc::aware {

// Boxes by their interval on one axis: a treap in the order of the low cuts, in which each node knows the
// highest cut beneath it.
class IntervalTree {
 public:
  struct Entry {
    const Region* region = nullptr;
    const Box* box = nullptr;
  };

  // The axis's interval in that box, or the whole of any axis if the tree's boxes have nothing but points.
  void insert(const Entry& entry, const Interval& interval);
  void erase(const Entry& entry, const Interval& interval);
  bool empty() const { return !root_; }

  // An entry that `accepts`, among those that start at or before `low` and end at or after `high`.
  template <typename Test>
  const Entry* find(const Cut& low, const Cut& high, const Test& accepts) const {
    return find_beneath(root_.get(), low, high, accepts);
  }

 private:
  struct Node;
  using Subtree = std::unique_ptr<Node>;

  // The cuts are copies, so that a search stays within the nodes.
  struct Node {
    Subtree left;
    Subtree right;
    Interval interval;
    Cut highest;
    Entry entry;
  };

  template <typename Test>
  static const Entry* find_beneath(const Node* node, const Cut& low, const Cut& high, const Test& accepts) {
    for (; node && compare(node->highest, high, node->interval.axis) >= 0; node = node->left.get()) {
      const Interval& own = node->interval;
      if (compare(own.low, low, own.axis) > 0) continue;
      if (compare(own.high, high, own.axis) >= 0 && accepts(node->entry)) return &node->entry;
      if (const Entry* const found = find_beneath(node->right.get(), low, high, accepts)) return found;
    }
    return nullptr;
  }

  static Subtree& side_for(Node& node, const Entry& entry, const Interval& interval);
  static void insert_beneath(Subtree& tree, Subtree fresh);
  static void erase_beneath(Subtree& tree, const Entry& entry, const Interval& interval);
  static void lift(Subtree& tree, Subtree& child);
  static void update(Node& node);

  Subtree root_;
};

}  // namespace cbc::aware

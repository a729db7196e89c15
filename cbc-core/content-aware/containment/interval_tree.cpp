#include "cbc-core/content-aware/containment/interval_tree.hpp"

#include <xxhash.h>

namespace cbc::aware {
namespace {

std::uint64_t priority_of(const IntervalTree::Entry& entry) { return XXH3_64bits(&entry, sizeof entry); }

}  // namespace

void IntervalTree::insert(const Entry& entry, const Interval& interval) {
  insert_beneath(root_, std::make_unique<Node>(Node{nullptr, nullptr, interval, interval.high, entry}));
}

void IntervalTree::erase(const Entry& entry, const Interval& interval) {
  erase_beneath(root_, entry, interval);
}

IntervalTree::Subtree& IntervalTree::side_for(Node& node, const Entry& entry, const Interval& interval) {
  const int order = compare(interval.low, node.interval.low, interval.axis);
  return (order != 0 ? order < 0 : std::less{}(entry.box, node.entry.box)) ? node.left : node.right;
}

void IntervalTree::insert_beneath(Subtree& tree, Subtree fresh) {
  if (!tree) {
    tree = std::move(fresh);
    return;
  }
  Subtree& side = side_for(*tree, fresh->entry, fresh->interval);
  insert_beneath(side, std::move(fresh));
  if (priority_of(side->entry) > priority_of(tree->entry)) lift(tree, side);
  update(*tree);
}

// The node sinks until it has one child at most.
void IntervalTree::erase_beneath(Subtree& tree, const Entry& entry, const Interval& interval) {
  if (tree->entry.box == entry.box) {
    if (!tree->left || !tree->right) {
      tree = std::move(tree->left ? tree->left : tree->right);
      return;
    }
    lift(tree, priority_of(tree->left->entry) > priority_of(tree->right->entry) ? tree->left : tree->right);
  }
  erase_beneath(side_for(*tree, entry, interval), entry, interval);
  update(*tree);
}

// A rotation that puts the child in its parent's place. The caller updates it there.
void IntervalTree::lift(Subtree& tree, Subtree& child) {
  const bool from_left = &child == &tree->left;
  Subtree lifted = std::move(child);
  Subtree& inner = from_left ? lifted->right : lifted->left;
  child = std::move(inner);
  update(*tree);
  inner = std::move(tree);
  tree = std::move(lifted);
}

void IntervalTree::update(Node& node) {
  const Cut* highest = &node.interval.high;
  for (const Node* const child : {node.left.get(), node.right.get()}) {
    if (child && compare(child->highest, *highest, node.interval.axis) > 0) highest = &child->highest;
  }
  node.highest = *highest;
}

}  // namespace cbc::aware

#include "cbc-core/modes/content-aware/containment/interval_tree.hpp"

#include <algorithm>

namespace cbc::aware {
namespace {

constexpr std::size_t most_slots = 16;

}  // namespace

// The number is a value's first eight bytes. Under a collation they say nothing of its place.
IntervalTree::Mark IntervalTree::mark_of(const Cut& cut, const Axis& axis) {
  if (cut.place == Cut::Place::end) return {UINT64_MAX, &cut};
  std::uint64_t rough = 0;
  for (std::size_t i = 0; i < std::min<std::size_t>(cut.value.size(), 8) && !axis.collator; ++i)
    rough |= std::uint64_t{static_cast<unsigned char>(cut.value[i])} << (56 - 8 * i);
  return {rough, &cut};
}

void IntervalTree::insert(const Entry& entry, const Interval& interval) {
  const Axis& axis = interval.axis;
  insert_beneath(root_, {mark_of(interval.low, axis), mark_of(interval.high, axis), entry}, axis);
  if (root_.size() <= most_slots) return;
  Slot upper = split_off(root_, most_slots / 2, axis), lower = split_off(root_, 0, axis);
  root_.push_back(std::move(lower));
  root_.push_back(std::move(upper));
}

void IntervalTree::erase(const Entry& entry, const Interval& interval) {
  erase_beneath(root_, {mark_of(interval.low, interval.axis), {}, entry}, interval.axis);
  while (root_.size() == 1 && root_[0].branch) root_ = Node{std::move(*root_[0].branch)};
}

IntervalTree::Node::iterator IntervalTree::first_after(Node& node, const Slot& wanted, const Axis& axis) {
  return std::partition_point(node.begin(), node.end(), [&](const Slot& slot) {
    const int by_cut = order(slot.low, wanted.low, axis);
    return by_cut != 0 ? by_cut < 0 : !std::less{}(wanted.entry.box, slot.entry.box);
  });
}

void IntervalTree::insert_beneath(Node& node, Slot fresh, const Axis& axis) {
  const auto next = first_after(node, fresh, axis);
  if (node.empty() || !node[0].branch) {
    node.insert(next, std::move(fresh));
    return;
  }
  const auto slot = next == node.begin() ? next : next - 1;
  insert_beneath(*slot->branch, std::move(fresh), axis);
  if (slot->branch->size() <= most_slots) return summarise(*slot, axis);
  Slot upper = split_off(*slot->branch, most_slots / 2, axis);
  summarise(*slot, axis);
  node.insert(slot + 1, std::move(upper));
}

// Nodes are not merged. The tree is then as deep as at its largest, which is a few levels.
void IntervalTree::erase_beneath(Node& node, const Slot& doomed, const Axis& axis) {
  const auto slot = first_after(node, doomed, axis) - 1;
  if (slot->branch) erase_beneath(*slot->branch, doomed, axis);
  if (slot->branch && !slot->branch->empty()) return summarise(*slot, axis);
  node.erase(slot);
}

IntervalTree::Slot IntervalTree::split_off(Node& node, std::size_t first, const Axis& axis) {
  Slot slot{.branch = std::make_unique<Node>(std::move_iterator{node.begin() + first},
                                             std::move_iterator{node.end()})};
  node.resize(first);
  node.shrink_to_fit();
  summarise(slot, axis);
  return slot;
}

void IntervalTree::summarise(Slot& slot, const Axis& axis) {
  const Node& node = *slot.branch;
  slot.low = node.front().low;
  slot.entry = node.front().entry;
  slot.high = std::max_element(node.begin(), node.end(), [&](const Slot& a, const Slot& b) {
                return order(a.high, b.high, axis) < 0;
              })->high;
}

}  // namespace cbc::aware

#include "cbc-core/cache/replacement/ranking.hpp"

#include <utility>

namespace cbc::cache {

void Ranking::add(Entry& entry, double rank) {
  entry.ranked = {rank, ++clock_, 0, 0};
  // The heap grows and shrinks in small steps, as an entry is charged for little more than its own node.
  if (heap_.size() == heap_.capacity()) heap_.reserve(heap_.size() * 5 / 4 + 16);
  heap_.emplace_back();
  settle(node_of(entry), heap_.size() - 1);
}

void Ranking::set(Entry& entry, double rank) {
  entry.ranked.used_at = ++clock_;
  if (rank < std::exchange(entry.ranked.rank, rank)) settle(node_of(entry), entry.ranked.slot);
}

void Ranking::remove(Entry& entry) {
  const Node last = heap_.back();
  heap_.pop_back();
  if (last.entry != &entry) settle(last, entry.ranked.slot);
  if (heap_.capacity() > heap_.size() * 3 / 2 + 1000) heap_.shrink_to_fit();
}

Entry& Ranking::lowest() {
  while (heap_.front().used_at != heap_.front().entry->ranked.used_at)
    settle(node_of(*heap_.front().entry), 0);
  return *heap_.front().entry;
}

void Ranking::settle(Node node, std::size_t slot) {
  const auto put = [this](const Node& moved, std::size_t into) {
    heap_[into] = moved;
    moved.entry->ranked.slot = into;
  };
  for (; slot > 0 && node < heap_[(slot - 1) / 2]; slot = (slot - 1) / 2) put(heap_[(slot - 1) / 2], slot);
  for (std::size_t child = 2 * slot + 1; child < heap_.size(); child = 2 * slot + 1) {
    child += child + 1 < heap_.size() && heap_[child + 1] < heap_[child];
    if (!(heap_[child] < node)) break;
    put(heap_[child], std::exchange(slot, child));
  }
  put(node, slot);
}

}  // namespace cbc::cache

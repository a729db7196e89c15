#pragma once

#include <cstddef>
#include <vector>

namespace cbc::cache {

// A ChainedTable is a hash table of items that it does not own, and that carry its links: `next_in_bucket`,
// and `hash()`. It allocates nothing for an item, and shrinks again.
template <typename Item>
class ChainedTable {
 public:
  template <typename Test>
  Item* find(std::size_t hash, Test is_wanted) const {
    Item* item = buckets_[hash & (buckets_.size() - 1)];
    while (item && !is_wanted(*item)) item = item->next_in_bucket;
    return item;
  }

  void insert(Item& item) {
    if (++size_ > buckets_.size()) spread_over(2 * buckets_.size());
    link(item);
  }

  void erase(Item& item) {
    place_of(item) = item.next_in_bucket;
    if (--size_ < buckets_.size() / 4 && buckets_.size() > fewest_buckets) spread_over(buckets_.size() / 2);
  }

  // The two must have the same hash.
  void replace(Item& old, Item& fresh) {
    fresh.next_in_bucket = old.next_in_bucket;
    place_of(old) = &fresh;
  }

 private:
  static constexpr std::size_t fewest_buckets = 16;

  Item*& bucket_of(const Item& item) { return buckets_[item.hash() & (buckets_.size() - 1)]; }

  void link(Item& item) {
    item.next_in_bucket = bucket_of(item);
    bucket_of(item) = &item;
  }

  Item*& place_of(const Item& item) {
    Item** place = &bucket_of(item);
    while (*place != &item) place = &(*place)->next_in_bucket;
    return *place;
  }

  void spread_over(std::size_t count) {
    std::vector<Item*> old(count);
    old.swap(buckets_);
    for (Item* next : old) {
      while (Item* const item = next) {
        next = item->next_in_bucket;
        link(*item);
      }
    }
  }

  std::vector<Item*> buckets_ = std::vector<Item*>(fewest_buckets);
  std::size_t size_ = 0;
};

}  // namespace cbc::cache

#pragma once

#include <unordered_map>

#include "cbc-core/cache/replacement.hpp"

namespace cbc::cache {

struct KeyHash {
  using is_transparent = void;
  std::size_t operator()(std::string_view key) const;
};

// Results under a memory limit, found by key and dropped by tag. Not thread-safe.
class Store {
 public:
  struct Totals {
    std::uint64_t entries = 0;
    std::uint64_t bytes = 0;
    std::uint64_t evictions = 0;
    std::uint64_t invalidations = 0;
  };

  Store(std::size_t limit, std::unique_ptr<Replacement> replacement)
      : limit_{limit}, replacement_{std::move(replacement)} {}
  ~Store() { clear(); }

  // The entry lasts until the store next changes.
  Entry* find(std::string_view key);
  void insert(std::string_view key, std::string_view reply, std::shared_ptr<const Template> of,
              std::uint64_t generation, std::span<const Tag> tags);
  void drop(Tag tag);
  void clear();
  void set_limit(std::size_t limit);

  const Totals& totals() const { return totals_; }

  // What an entry counts for, with its share of the indexes and the allocator's overhead.
  static std::size_t cost(std::size_t key_and_reply, std::size_t tag_count);

 private:
  void remove(Entry& entry);
  void evict_down_to(std::size_t bytes);

  std::size_t limit_;
  std::unique_ptr<Replacement> replacement_;
  std::unordered_map<std::string_view, Entry*, KeyHash> by_key_;
  std::unordered_map<Tag, TagLink*> by_tag_;
  Totals totals_;
};

}  // namespace cbc::cache

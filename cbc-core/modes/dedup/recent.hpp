#pragma once

#include <list>
#include <optional>

#include "cbc-core/cache/chained_table.hpp"
#include "cbc-core/modes/dedup/digest.hpp"

namespace cbc::dedup {

// The most recently used fragments that fit a size. The edge keeps their bytes and the origin their digests
// alone. Both charge alike and use them in the link's order, so they evict alike without a word.
class Recent {
 public:
  enum class Keeps { digests, bytes };

  Recent(std::size_t capacity, Keeps keeps) : capacity_{capacity}, keeps_{keeps} {}
  Recent(const Recent&) = delete;

  bool contains(const Digest& digest) const { return find(digest) != nullptr; }
  // Counts as a use. The view lasts until the next add() or clear(), and is empty at the origin.
  std::optional<std::string_view> use(const Digest& digest);
  void add(const Digest& digest, std::string_view bytes);
  void clear();

  std::size_t charged() const { return charged_; }

 private:
  struct Item {
    std::size_t hash() const;

    Digest digest;
    std::size_t size = 0;
    std::unique_ptr<char[]> bytes;  // NOLINT(modernize-avoid-c-arrays): a quarter of a string's size.
    Item* next_in_bucket = nullptr;
    std::list<Item>::iterator place;
  };

  Item* find(const Digest& digest) const;
  void evict_oldest();

  std::size_t capacity_;
  Keeps keeps_;
  std::size_t charged_ = 0;
  std::list<Item> by_age_;
  cache::ChainedTable<Item> by_digest_;
};

}  // namespace cbc::dedup

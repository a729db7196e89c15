#pragma once

#include <array>
#include <list>
#include <memory>
#include <optional>
#include <string>

#include "cbc-core/cache/chained_table.hpp"

struct evp_md_st;
struct evp_md_ctx_st;

namespace cbc::dedup {

// A Digest is the first half of a salted SHA-256.
using Digest = std::array<char, 16>;

// A Hasher makes the digests of one link, all with its salt.
class Hasher {
 public:
  explicit Hasher(std::string salt);

  Digest operator()(std::string_view bytes);

 private:
  std::string salt_;
  // OpenSSL's one-call form would look the algorithm up for each row.
  std::unique_ptr<evp_md_st, void (*)(evp_md_st*)> algorithm_;
  std::unique_ptr<evp_md_ctx_st, void (*)(evp_md_ctx_st*)> context_;
};

std::string random_salt();

// A FragmentStore holds the most recently used fragments that fit a size. The edge keeps their bytes and the
// origin their digests alone. Both charge alike and use them in the link's order, so they evict alike without
// a word.
class FragmentStore {
 public:
  enum class Keeps { digests, bytes };

  FragmentStore(std::size_t capacity, Keeps keeps) : capacity_{capacity}, keeps_{keeps} {}
  FragmentStore(const FragmentStore&) = delete;

  bool contains(const Digest& digest) const { return find(digest) != nullptr; }
  // This makes the fragment the most recent. The view lasts until the next add() or clear(), and is empty at
  // the origin.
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

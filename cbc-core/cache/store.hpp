#pragma once

#include <functional>
#include <unordered_map>

#include "cbc-core/cache/chained_table.hpp"
#include "cbc-core/cache/key_hash.hpp"
#include "cbc-core/cache/replacement.hpp"
#include "cbc-core/cache/segments.hpp"

namespace cbc::cache {

// A Result is what an entry is made from.
struct Result {
  std::string_view key;
  std::string_view reply;
  const std::shared_ptr<const Template>& of;
  std::uint64_t generation = 0;
  std::span<const Tag> tags;
  std::size_t charge = 0;
};

// A Store finds results by key and drops them by tag. It never exceeds its limits, and never returns a result
// whose template is retired or has a later generation. It is not thread-safe.
class Store {
 public:
  struct Totals {
    Totals& operator+=(const Totals& other);

    std::uint64_t entries = 0;
    std::uint64_t bytes = 0;
    std::uint64_t evictions = 0;
    std::uint64_t invalidations = 0;
  };

  // Sees each entry as it leaves, and must not call back.
  using Observer = std::function<void(Entry&, Fate)>;

  Store(Limits limits, const Policy& policy, Observer observer = {})
      : limits_{limits}, replacement_{policy.make(limits_)}, observer_{std::move(observer)} {}
  ~Store() { clear(); }

  // Each entry lasts until the store next changes. Null for a miss, or for a result past the limits.
  Entry* find(std::string_view key);
  Entry* insert(const Result& result);

  void withdraw(std::string_view key);
  void drop(Tag tag);
  void clear();
  void set_limits(Limits limits);

  const Totals& totals() const { return totals_; }
  std::size_t mapped_bytes() const { return memory_.mapped_bytes(); }

  // The memory that an entry takes, with its share of the indexes.
  static std::size_t charge(std::size_t key_and_reply, std::size_t tag_count);

 private:
  Entry* entry_of(std::string_view key) const;
  TagLink* first_with(Tag tag) const;
  void link(TagLink& link);
  void unlink(TagLink& link);
  void join_group(Entry& entry, const std::shared_ptr<const Template>& of, std::uint64_t generation);
  void leave_group(Entry& entry);
  Entry* find_void();
  void move(Entry& original, Entry& copy);
  void remove(Entry& entry, Fate fate);
  void shrink_to(Limits limits);

  Limits limits_;
  std::unique_ptr<Replacement> replacement_;
  Observer observer_;
  Segments memory_{[this](Entry& original, Entry& copy) { move(original, copy); }};
  ChainedTable<Entry> by_key_;
  ChainedTable<TagLink> by_tag_;
  std::vector<std::unique_ptr<TemplateGroup>> groups_;
  std::unordered_map<const Template*, TemplateGroup*> latest_groups_;
  std::size_t next_group_ = 0;  // Where find_void() goes on.
  Totals totals_;
};

}  // namespace cbc::cache

#pragma once

#include <optional>

#include "cbc-core/cache/result_files.hpp"
#include "cbc-core/cache/store.hpp"

namespace cbc::cache {

// Tiers is a store in memory, and beneath it perhaps one on disk, which takes what the first evicts. A result
// is in one of them at a time. It is not thread-safe.
class Tiers {
 public:
  struct Totals {
    Store::Totals memory;
    Store::Totals disk;
    std::uint64_t disk_hits = 0;
  };

  // `files` is null if there is no disk tier.
  Tiers(const Policy& policy, ResultFiles* files);

  Entry* find(std::string_view key) {
    Entry* const entry = memory_.find(key);
    return entry || !disk_ ? entry : bring_back(key);
  }

  void insert(const Result& result);
  void drop(Tag tag);
  void clear();
  void set_limits(Limits memory, Limits disk);

  Totals totals() const { return {memory_.totals(), disk_ ? disk_->totals() : Store::Totals{}, disk_hits_}; }

 private:
  void spill(Entry& entry);
  Entry* bring_back(std::string_view key);

  ResultFiles* files_;
  std::optional<Store> disk_;  // Its entries hold receipts in place of replies.
  Store memory_;
  std::uint64_t disk_hits_ = 0;
};

}  // namespace cbc::cache

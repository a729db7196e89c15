#pragma once

#include <memory>
#include <span>

#include "cbc-core/cache/entry.hpp"
#include "cbc-core/cache/limits.hpp"

namespace cbc::cache {

// Why an entry leaves its store.
enum class Fate { evicted, invalidated, withdrawn };

// A Replacement chooses what to evict from one store. No call takes more than O(log n), amortised.
class Replacement {
 public:
  virtual ~Replacement() = default;

  virtual void on_insert(Entry& entry) = 0;
  virtual void on_hit(Entry& entry) = 0;
  virtual void on_remove(Entry& entry, Fate fate) = 0;
  // The entry is a copy, and its original is gone.
  virtual void on_moved(Entry& entry) = 0;
  // Called before an eviction, for templates with entries: their costs and invalidations may have moved.
  virtual void review(const Template&) {}
  // Only asked while there are entries.
  virtual Entry& victim() = 0;
};

// A Policy is a kind of Replacement, under the name that users give it.
struct Policy {
  // The limits are the store's own, so a policy that keeps the reference sees them change.
  using Maker = std::unique_ptr<Replacement>(const Limits&);

  std::string_view name;
  Maker* make;
};

// The first is the default.
std::span<const Policy> policies();

// Each is defined in replacement/, and has a line in policies.cpp there.
Policy::Maker least_recently_used, least_cost, most_updated, greedy_cost, expected_saving;

}  // namespace cbc::cache

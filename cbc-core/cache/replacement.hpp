#pragma once

#include <memory>

#include "cbc-core/cache/entry.hpp"

namespace cbc::cache {

// Chooses what to evict from one store.
class Replacement {
 public:
  virtual ~Replacement() = default;

  virtual void on_insert(Entry& entry) = 0;
  virtual void on_hit(Entry& entry) = 0;
  virtual void on_remove(Entry& entry) = 0;
  // Only asked while there are entries.
  virtual Entry& victim() = 0;
};

std::unique_ptr<Replacement> least_recently_used();

}  // namespace cbc::cache

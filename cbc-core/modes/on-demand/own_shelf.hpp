#pragma once

#include <mutex>

#include "cbc-core/cache/store.hpp"
#include "cbc-core/modes/on-demand/shelf.hpp"

namespace cbc::demand {

// In the edge's memory. As in memcached, the least recently used give way. Thread-safe.
class OwnShelf final : public Shelf {
 public:
  std::shared_ptr<const Fetch> fetch(std::string_view key, const std::function<void()>& wake) override;
  void put(std::string_view key, std::string_view value, Duration ttl) override;
  void erase(std::string_view key) override;

  void clear();
  void set_limits(cache::Limits limits);
  cache::Store::Totals totals() const;

 private:
  mutable std::mutex mutex_;
  // No write drops an entry, so all belong to one template that depends on nothing.
  std::shared_ptr<const cache::Template> of_ = std::make_shared<cache::Template>();
  cache::Policy policy_{"lru", cache::least_recently_used};
  cache::Store store_{{}, policy_};
};

}  // namespace cbc::demand

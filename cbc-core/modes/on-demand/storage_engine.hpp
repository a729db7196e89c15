#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "cbc-core/cache/store.hpp"

namespace cbc::demand {

// A StorageEngine, in the paper's words, is where the TTL cache keeps results. It may lose any of them.
class StorageEngine {
 public:
  struct Fetch {
    bool is_done = false;
    std::optional<std::string> value;
  };

  virtual ~StorageEngine() = default;

  // If the fetch is not done at once, `wake` is called when it is.
  virtual std::shared_ptr<const Fetch> fetch(std::string_view key, const std::function<void()>& wake) = 0;
  // The value is of no use after `ttl`.
  virtual void put(std::string_view key, std::string_view value, Duration ttl) = 0;
  virtual void erase(std::string_view key) = 0;
};

// MemoryStorage is the edge's memory. As in memcached, the least recently used give way. It is thread-safe.
class MemoryStorage final : public StorageEngine {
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
  cache::Store store_{{}, cache::Policy{"lru", cache::least_recently_used}};
};

}  // namespace cbc::demand

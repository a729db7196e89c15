#include "cbc-core/modes/on-demand/storage_engine.hpp"

namespace cbc::demand {

std::shared_ptr<const StorageEngine::Fetch> MemoryStorage::fetch(std::string_view key,
                                                                 const std::function<void()>&) {
  const auto fetched = std::make_shared<Fetch>(Fetch{.is_done = true});
  const std::lock_guard lock{mutex_};
  if (cache::Entry* const entry = store_.find(key)) fetched->value = entry->reply();
  return fetched;
}

void MemoryStorage::put(std::string_view key, std::string_view value, Duration) {
  const std::lock_guard lock{mutex_};
  store_.withdraw(key);
  store_.insert({key, value, of_, 0, {}, cache::Store::charge(key.size() + value.size(), 0)});
}

void MemoryStorage::erase(std::string_view key) {
  const std::lock_guard lock{mutex_};
  store_.withdraw(key);
}

void MemoryStorage::clear() {
  const std::lock_guard lock{mutex_};
  store_.clear();
}

void MemoryStorage::set_limits(cache::Limits limits) {
  const std::lock_guard lock{mutex_};
  store_.set_limits(limits);
}

cache::Store::Totals MemoryStorage::totals() const {
  const std::lock_guard lock{mutex_};
  return store_.totals();
}

}  // namespace cbc::demand

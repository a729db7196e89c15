#include "cbc-core/cache/result_cache.hpp"

#include <algorithm>

namespace cbc::cache {

ResultCache::ResultCache(std::size_t limit, std::size_t store_count) : last_drop_(1 << 16) {
  for (std::size_t i = 0; i < store_count; ++i) shards_.emplace_back(limit / store_count);
}

std::shared_ptr<const Template> ResultCache::serve(std::string_view key, wire::Buffer& output) {
  Shard& shard = shard_of(key);
  const std::lock_guard lock{shard.mutex};
  Entry* const entry = shard.store.find(key);
  if (!entry) return nullptr;
  output.append(entry->reply());
  return entry->of;
}

ResultCache::Ticket ResultCache::ticket(std::shared_ptr<const Template> of) const {
  Ticket ticket{nullptr, of->subscribed, of->generation(), drop_count_};
  ticket.of = std::move(of);
  return ticket;
}

bool ResultCache::is_valid(const Ticket& ticket, std::span<const Tag> tags) const {
  const auto overtaken = [&](Tag tag) { return last_drop_[tag % last_drop_.size()] > ticket.drop_count; };
  return ticket.subscribed && !ticket.of->retired && ticket.of->generation() == ticket.generation &&
         std::none_of(tags.begin(), tags.end(), overtaken);
}

// drop() marks its tags before it takes the locks, so an entry is either refused here or found there.
void ResultCache::store(const Ticket& ticket, std::span<const Tag> tags, std::string_view key,
                        std::string_view reply) {
  Shard& shard = shard_of(key);
  const std::lock_guard lock{shard.mutex};
  if (is_valid(ticket, tags)) shard.store.insert(key, reply, ticket.of, ticket.generation, tags);
}

void ResultCache::drop(std::span<const Tag> tags) {
  if (tags.empty()) return;
  const std::uint64_t count = ++drop_count_;
  for (const Tag tag : tags) last_drop_[tag % last_drop_.size()] = count;
  for (Shard& shard : shards_) {
    const std::lock_guard lock{shard.mutex};
    for (const Tag tag : tags) shard.store.drop(tag);
  }
}

void ResultCache::clear() {
  for (Shard& shard : shards_) {
    const std::lock_guard lock{shard.mutex};
    shard.store.clear();
  }
}

void ResultCache::set_limit(std::size_t limit) {
  for (Shard& shard : shards_) {
    const std::lock_guard lock{shard.mutex};
    shard.store.set_limit(limit / shards_.size());
  }
}

Store::Totals ResultCache::totals() const {
  Store::Totals sum;
  for (const Shard& shard : shards_) {
    const std::lock_guard lock{shard.mutex};
    const Store::Totals& part = shard.store.totals();
    sum = {sum.entries + part.entries, sum.bytes + part.bytes, sum.evictions + part.evictions,
           sum.invalidations + part.invalidations};
  }
  return sum;
}

}  // namespace cbc::cache

#include "cbc-core/cache/result_cache.hpp"

#include <algorithm>

namespace cbc::cache {

ResultCache::ResultCache(const Layout& layout)
    : in_use_{layout.store_count}, trace_{layout.trace}, last_drop_(1 << 16) {
  for (std::size_t i = 0; i < layout.store_count; ++i) shards_.emplace_back(layout);
  set_limits(layout.memory, layout.disk);
}

std::shared_ptr<const Template> ResultCache::serve(std::string_view key, wire::Buffer& output,
                                                   std::span<const Span> needs) {
  Shard& shard = shard_of(key);
  const std::lock_guard lock{shard.mutex};
  Entry* const entry = shard.tiers.find(key);
  if (!entry) return nullptr;
  std::string_view reply = entry->reply();
  if (!take_validity(reply, needs)) return nullptr;
  output.append(reply);
  if (trace_ && entry->of().is_counted) trace_->on_hit(*entry);
  return entry->group->of;
}

bool ResultCache::contains(std::string_view key) {
  Shard& shard = shard_of(key);
  const std::lock_guard lock{shard.mutex};
  return shard.tiers.find(key) != nullptr;
}

ResultCache::Ticket ResultCache::ticket(std::shared_ptr<const Template> of) const {
  Ticket ticket{nullptr, of->subscribed, of->generation(), drop_count_};
  ticket.of = std::move(of);
  return ticket;
}

bool ResultCache::is_valid(const Ticket& ticket, std::span<const Tag> tags) const {
  const auto overtaken = [&](Tag tag) { return last_drop_[tag % last_drop_.size()] > ticket.drop_count; };
  return !is_in_doubt(ticket.drop_count, *ticket.of) && ticket.subscribed && !ticket.of->retired &&
         ticket.of->generation() == ticket.generation && std::none_of(tags.begin(), tags.end(), overtaken);
}

// drop() marks its tags before it takes the locks, so an entry is either refused here or found there.
void ResultCache::store(const Ticket& ticket, std::span<const Tag> tags, std::string_view key,
                        std::string_view reply, Duration time) {
  const std::size_t charge = Store::charge(key.size() + reply.size(), tags.size());
  Shard& shard = shard_of(key);
  const std::lock_guard lock{shard.mutex};
  if (!is_valid(ticket, tags)) return note_unstored(*ticket.of);
  const Result result{key, reply, ticket.of, ticket.generation, tags, charge};
  shard.tiers.insert(result);
  if (trace_ && ticket.of->is_counted) trace_->on_miss(result, time);
}

void ResultCache::note_unstored(const Template& of) const {
  if (trace_ && of.is_counted) trace_->on_unstored();
}

void ResultCache::drop(std::span<const Tag> tags) {
  if (tags.empty()) return;
  const std::uint64_t count = ++drop_count_;
  for (const Tag tag : tags) last_drop_[tag % last_drop_.size()] = count;
  for (Shard& shard : shards_) {
    const std::lock_guard lock{shard.mutex};
    for (const Tag tag : tags) shard.tiers.drop(tag);
  }
}

void ResultCache::void_tickets(Doubt doubt) {
  if (doubt == Doubt::none) return;
  const std::uint64_t count = ++drop_count_;
  for (std::size_t kind = 1; kind < last_doubt_.size() && kind <= static_cast<std::size_t>(doubt); ++kind)
    last_doubt_[kind] = count;
}

void ResultCache::clear() {
  for (Shard& shard : shards_) {
    const std::lock_guard lock{shard.mutex};
    shard.tiers.clear();
  }
}

void ResultCache::set_limits(Limits memory, Limits disk) {
  for (std::size_t i = 0; i < shards_.size(); ++i) {
    const std::lock_guard lock{shards_[i].mutex};
    const auto share = [&](Limits whole) { return i < in_use_ ? whole.part(i, in_use_) : Limits{0, 0}; };
    shards_[i].tiers.set_limits(share(memory), share(disk));
  }
}

// An entry that a thread still puts into its old store is never found, and is dropped like any other.
void ResultCache::use_at_most(std::size_t store_count) {
  if (store_count >= in_use_) return;
  in_use_ = store_count;
  clear();
}

Tiers::Totals ResultCache::totals() const {
  Tiers::Totals sum;
  for (const Shard& shard : shards_) {
    const std::lock_guard lock{shard.mutex};
    const Tiers::Totals part = shard.tiers.totals();
    sum.memory += part.memory;
    sum.disk += part.disk;
    sum.disk_hits += part.disk_hits;
  }
  return sum;
}

}  // namespace cbc::cache

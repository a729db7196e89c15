#include "cbc-core/cache/store.hpp"

#include <xxhash.h>

#include <algorithm>
#include <random>

namespace cbc::cache {

// Seeded by chance, so that clients cannot choose keys that collide.
std::size_t KeyHash::operator()(std::string_view key) const {
  static const XXH64_hash_t seed = XXH64_hash_t{std::random_device{}()} << 32 | std::random_device{}();
  return XXH3_64bits_withSeed(key.data(), key.size(), seed);
}

std::size_t Store::cost(std::size_t key_and_reply, std::size_t tag_count) {
  constexpr std::size_t allocation = 16, key_index = 60, tag_index = 44;
  return allocation + sizeof(Entry) + key_index + key_and_reply + tag_count * (sizeof(TagLink) + tag_index);
}

Entry* Store::find(std::string_view key) {
  const auto found = by_key_.find(key);
  if (found == by_key_.end()) return nullptr;
  Entry& entry = *found->second;
  if (entry.is_current()) {
    replacement_->on_hit(entry);
    return &entry;
  }
  ++totals_.invalidations;
  remove(entry);
  return nullptr;
}

void Store::insert(std::string_view key, std::string_view reply, std::shared_ptr<const Template> of,
                   std::uint64_t generation, std::span<const Tag> tags) {
  const std::size_t bytes = cost(key.size() + reply.size(), tags.size());
  if (bytes > limit_) return;
  if (const auto old = by_key_.find(key); old != by_key_.end()) remove(*old->second);
  evict_down_to(limit_ - bytes);

  void* const memory =
      ::operator new(sizeof(Entry) + tags.size() * sizeof(TagLink) + key.size() + reply.size());
  Entry& entry =
      *new (memory) Entry{std::move(of), generation, static_cast<std::uint32_t>(tags.size()),
                          static_cast<std::uint32_t>(key.size()), static_cast<std::uint32_t>(reply.size())};
  std::copy(reply.begin(), reply.end(), std::copy(key.begin(), key.end(), entry.text()));
  for (std::size_t i = 0; i < tags.size(); ++i) {
    TagLink*& first = by_tag_[tags[i]];
    TagLink* const link = new (&entry.links()[i]) TagLink{tags[i], &entry, nullptr, first};
    if (first) first->previous = link;
    first = link;
  }
  by_key_.emplace(entry.key(), &entry);
  replacement_->on_insert(entry);
  ++totals_.entries;
  totals_.bytes += bytes;
}

void Store::drop(Tag tag) {
  for (auto found = by_tag_.find(tag); found != by_tag_.end(); found = by_tag_.find(tag)) {
    ++totals_.invalidations;
    remove(*found->second->entry);
  }
}

void Store::clear() {
  while (!by_key_.empty()) remove(replacement_->victim());
}

void Store::set_limit(std::size_t limit) {
  limit_ = limit;
  evict_down_to(limit);
}

void Store::evict_down_to(std::size_t bytes) {
  while (totals_.bytes > bytes) {
    Entry& victim = replacement_->victim();
    ++(victim.is_current() ? totals_.evictions : totals_.invalidations);
    remove(victim);
  }
}

void Store::remove(Entry& entry) {
  for (const TagLink& link : entry.links()) {
    if (link.next) link.next->previous = link.previous;
    if (link.previous) {
      link.previous->next = link.next;
    } else if (link.next) {
      by_tag_[link.tag] = link.next;
    } else {
      by_tag_.erase(link.tag);
    }
  }
  by_key_.erase(entry.key());
  replacement_->on_remove(entry);
  --totals_.entries;
  totals_.bytes -= cost(entry.key_size + entry.reply_size, entry.link_count);
  entry.~Entry();
  ::operator delete(&entry);
}

}  // namespace cbc::cache

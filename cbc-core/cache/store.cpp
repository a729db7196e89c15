#include "cbc-core/cache/store.hpp"

#include <algorithm>

namespace cbc::cache {

Store::Totals& Store::Totals::operator+=(const Totals& other) {
  entries += other.entries;
  bytes += other.bytes;
  evictions += other.evictions;
  invalidations += other.invalidations;
  return *this;
}

std::size_t Store::charge(std::size_t key_and_reply, std::size_t tag_count) {
  constexpr std::size_t allocation = 16, key_index = 60, policy = 32, tag_index = 44;
  return allocation + sizeof(Entry) + key_index + policy + key_and_reply +
         tag_count * (sizeof(TagLink) + tag_index);
}

Entry* Store::find(std::string_view key) {
  const auto found = by_key_.find(key);
  if (found == by_key_.end()) return nullptr;
  Entry& entry = *found->second;
  if (entry.cohort->is_current()) {
    replacement_->on_hit(entry);
    return &entry;
  }
  remove(entry, Fate::invalidated);
  return nullptr;
}

Entry* Store::insert(const Result& result) {
  const auto& [key, reply, of, generation, tags, charge] = result;
  if (charge > limits_.bytes || limits_.entries == 0) return nullptr;
  withdraw(key);
  shrink_to({limits_.bytes - charge, limits_.entries - 1});

  void* const memory =
      ::operator new(sizeof(Entry) + tags.size() * sizeof(TagLink) + key.size() + reply.size());
  Entry& entry = *new (memory) Entry{
      nullptr, static_cast<std::uint32_t>(tags.size()), static_cast<std::uint32_t>(key.size()),
      static_cast<std::uint32_t>(reply.size()), static_cast<std::uint32_t>(charge)};
  std::copy(reply.begin(), reply.end(), std::copy(key.begin(), key.end(), entry.text()));
  for (std::size_t i = 0; i < tags.size(); ++i) {
    TagLink*& first = by_tag_[tags[i]];
    TagLink* const link = new (&entry.links()[i]) TagLink{tags[i], &entry, nullptr, first};
    if (first) first->previous = link;
    first = link;
  }
  by_key_.emplace(entry.key(), &entry);
  cohorts_.join(entry, of, generation);
  replacement_->on_insert(entry);
  ++totals_.entries;
  totals_.bytes += charge;
  return &entry;
}

void Store::withdraw(std::string_view key) {
  if (const auto found = by_key_.find(key); found != by_key_.end()) remove(*found->second, Fate::withdrawn);
}

void Store::drop(Tag tag) {
  for (auto found = by_tag_.find(tag); found != by_tag_.end(); found = by_tag_.find(tag))
    remove(*found->second->entry, Fate::invalidated);
}

void Store::clear() {
  while (Entry* const entry = cohorts_.any()) remove(*entry, Fate::withdrawn);
}

void Store::set_limits(Limits limits) {
  limits_ = limits;
  shrink_to(limits);
}

void Store::shrink_to(Limits limits) {
  while (totals_.bytes > limits.bytes || totals_.entries > limits.entries) {
    Entry* const useless = cohorts_.find_void(*replacement_);
    Entry& victim = useless ? *useless : replacement_->victim();
    remove(victim, victim.cohort->is_current() ? Fate::evicted : Fate::invalidated);
  }
}

void Store::remove(Entry& entry, Fate fate) {
  if (observer_) observer_(entry, fate);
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
  replacement_->on_remove(entry, fate);
  cohorts_.leave(entry);
  --totals_.entries;
  totals_.bytes -= entry.charge;
  totals_.evictions += fate == Fate::evicted;
  totals_.invalidations += fate == Fate::invalidated;
  ::operator delete(&entry);
}

}  // namespace cbc::cache

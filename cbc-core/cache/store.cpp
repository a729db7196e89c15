#include "cbc-core/cache/store.hpp"

#include <algorithm>
#include <utility>

namespace cbc::cache {

Store::Totals& Store::Totals::operator+=(const Totals& other) {
  entries += other.entries;
  bytes += other.bytes;
  evictions += other.evictions;
  invalidations += other.invalidations;
  return *this;
}

std::size_t Store::charge(std::size_t key_and_reply, std::size_t tag_count) {
  constexpr std::size_t bucket = 16, policy = 48;
  return Segments::share(Entry::footprint(key_and_reply, tag_count)) + (1 + tag_count) * bucket + policy;
}

Entry* Store::entry_of(std::string_view key) const {
  const auto hash = static_cast<std::uint32_t>(KeyHash{}(key));
  return by_key_.find(hash, [&](Entry& entry) { return entry.key_hash == hash && entry.key() == key; });
}

TagLink* Store::first_with(Tag tag) const {
  return by_tag_.find(tag, [&](const TagLink& link) { return link.tag == tag; });
}

Entry* Store::find(std::string_view key) {
  Entry* const entry = entry_of(key);
  if (!entry) return nullptr;
  if (entry->group->is_current()) {
    replacement_->on_hit(*entry);
    return entry;
  }
  remove(*entry, Fate::invalidated);
  return nullptr;
}

Entry* Store::insert(const Result& result) {
  const auto& [key, reply, of, generation, tags, charge] = result;
  if (charge > limits_.bytes || limits_.entries == 0) return nullptr;
  withdraw(key);
  shrink_to({limits_.bytes - charge, limits_.entries - 1});

  const auto narrow = [](std::size_t number) { return static_cast<std::uint32_t>(number); };
  Entry& entry = memory_.add({nullptr, narrow(tags.size()), narrow(key.size()), narrow(reply.size()),
                              narrow(charge), narrow(KeyHash{}(key))});
  std::copy(reply.begin(), reply.end(), std::copy(key.begin(), key.end(), entry.text()));
  for (std::size_t i = 0; i < tags.size(); ++i) link(*new (&entry.links()[i]) TagLink{tags[i], &entry});
  join_group(entry, of, generation);
  replacement_->on_insert(entry);
  by_key_.insert(entry);
  ++totals_.entries;
  totals_.bytes += charge;
  return &entry;
}

void Store::link(TagLink& link) {
  link.previous = nullptr;
  link.next = first_with(link.tag);
  if (!link.next) return by_tag_.insert(link);
  link.next->previous = &link;
  by_tag_.replace(*link.next, link);
}

void Store::unlink(TagLink& link) {
  if (link.next) link.next->previous = link.previous;
  if (link.previous) {
    link.previous->next = link.next;
  } else if (link.next) {
    by_tag_.replace(link, *link.next);
  } else {
    by_tag_.erase(link);
  }
}

void Store::join_group(Entry& entry, const std::shared_ptr<const Template>& of, std::uint64_t generation) {
  TemplateGroup*& group = latest_groups_[of.get()];
  if (!group || group->generation != generation) {
    groups_.push_back(
        std::make_unique<TemplateGroup>(TemplateGroup{of, generation, nullptr, groups_.size()}));
    group = groups_.back().get();
  }
  entry.group = group;
  entry.next_in_group = std::exchange(group->first, &entry);
  if (entry.next_in_group) entry.next_in_group->previous_in_group = &entry;
}

void Store::leave_group(Entry& entry) {
  TemplateGroup& group = *entry.group;
  (entry.previous_in_group ? entry.previous_in_group->next_in_group : group.first) = entry.next_in_group;
  if (entry.next_in_group) entry.next_in_group->previous_in_group = entry.previous_in_group;
  if (group.first) return;
  const auto latest = latest_groups_.find(group.of.get());
  if (latest != latest_groups_.end() && latest->second == &group) latest_groups_.erase(latest);
  groups_.back()->slot = group.slot;
  std::swap(groups_[group.slot], groups_.back());
  groups_.pop_back();
}

// A write that voids a whole template touches no entry, so a full store looks for void ones before it evicts
// one that is of use. It looks at a few groups, in turn, and has the policy review those that are current.
Entry* Store::find_void() {
  constexpr std::size_t most_looks = 64;
  for (std::size_t left = std::min(groups_.size(), most_looks); left > 0; --left, ++next_group_) {
    if (next_group_ >= groups_.size()) next_group_ = 0;
    const TemplateGroup& group = *groups_[next_group_];
    if (!group.is_current()) return group.first;
    replacement_->review(*group.of);
  }
  return nullptr;
}

// An entry may have one tag twice, so its links are moved one at a time, each as it then is.
void Store::move(Entry& original, Entry& copy) {
  for (std::size_t i = 0; i < copy.link_count; ++i) {
    TagLink& link = copy.links()[i] = original.links()[i];
    link.entry = &copy;
    if (link.next) link.next->previous = &link;
    if (link.previous) {
      link.previous->next = &link;
    } else {
      by_tag_.replace(original.links()[i], link);
    }
  }
  by_key_.replace(original, copy);
  (copy.previous_in_group ? copy.previous_in_group->next_in_group : copy.group->first) = &copy;
  if (copy.next_in_group) copy.next_in_group->previous_in_group = &copy;
  replacement_->on_moved(copy);
}

void Store::withdraw(std::string_view key) {
  if (Entry* const entry = entry_of(key)) remove(*entry, Fate::withdrawn);
}

void Store::drop(Tag tag) {
  while (TagLink* const link = first_with(tag)) remove(*link->entry, Fate::invalidated);
}

void Store::clear() {
  while (!groups_.empty()) remove(*groups_.back()->first, Fate::withdrawn);
}

void Store::set_limits(Limits limits) {
  limits_ = limits;
  shrink_to(limits);
}

void Store::shrink_to(Limits limits) {
  while (totals_.bytes > limits.bytes || totals_.entries > limits.entries) {
    Entry* const useless = find_void();
    Entry& victim = useless ? *useless : replacement_->victim();
    remove(victim, victim.group->is_current() ? Fate::evicted : Fate::invalidated);
  }
}

void Store::remove(Entry& entry, Fate fate) {
  if (observer_) observer_(entry, fate);
  for (TagLink& link : entry.links()) unlink(link);
  by_key_.erase(entry);
  replacement_->on_remove(entry, fate);
  leave_group(entry);
  --totals_.entries;
  totals_.bytes -= entry.charge;
  totals_.evictions += fate == Fate::evicted;
  totals_.invalidations += fate == Fate::invalidated;
  memory_.remove(entry);
}

}  // namespace cbc::cache

#include "cbc-core/modes/pages/page_store.hpp"

#include <algorithm>

namespace cbc::pages {
namespace {

// The charge includes an estimate for the indexes.
std::size_t charge_of(const Page& page, std::size_t key_size) {
  std::size_t bytes = 700 + 2 * key_size + page.head.size() + page.body->size();
  for (const auto& instance : page.instances) bytes += instance->charge();
  return bytes;
}

}  // namespace

PageStore::Id PageStore::id_of(const Request& request) const {
  const auto resource = resources_.find(resource_of(request));
  if (resource == resources_.end()) return 0;
  const auto& [varies_by, variants] = resource->second;
  const auto variant = variants.find(variant_of(request, varies_by));
  return variant == variants.end() ? 0 : variant->second;
}

std::shared_ptr<const Page> PageStore::find(const Request& request) {
  const auto stored = pages_.find(id_of(request));
  if (stored == pages_.end()) return nullptr;
  by_use_.splice(by_use_.end(), by_use_, stored->second.use);
  return stored->second.page;
}

void PageStore::withdraw(const Request& request) {
  if (const Id id = id_of(request)) remove(id);
}

void PageStore::insert(const Request& request, const std::vector<std::string>& varies_by,
                       std::shared_ptr<const Page> page) {
  Stored stored{std::move(page), resource_of(request), variant_of(request, varies_by)};
  stored.charge = charge_of(*stored.page, stored.resource.size() + stored.variant.size());
  withdraw(request);
  if (const auto old = resources_.find(stored.resource);
      old != resources_.end() && old->second.varies_by != varies_by)
    invalidate_resource(stored.resource);
  if (stored.charge > limits_.bytes) return;
  const Id id = ++last_id_;
  Resource& resource = resources_[stored.resource];
  resource.varies_by = varies_by;
  resource.variants[stored.variant] = id;
  for (const auto& instance : stored.page->instances) {
    by_template_.try_emplace(&instance->of(), Users{instance->ticket.generation})
        .first->second.pages.insert(id);
    for (const cache::Tag tag : instance->tags) by_tag_.emplace(tag, id);
  }
  by_expiry_.emplace(stored.page->expires_at, id);
  stored.use = by_use_.insert(by_use_.end(), id);
  ++totals_.entries;
  totals_.bytes += stored.charge;
  pages_.emplace(id, std::move(stored));
  shrink();
}

std::vector<PageStore::Suspect> PageStore::suspects(std::span<const cache::Tag> tags) {
  std::set<const cache::Template*> touched;
  std::set<Id> ids;
  for (auto& [of, users] : by_template_) {
    if (std::exchange(users.generation, of->generation()) == of->generation()) continue;
    touched.insert(of);
    ids.insert(users.pages.begin(), users.pages.end());
  }
  for (const cache::Tag tag : tags) {
    for (auto link = by_tag_.lower_bound({tag, 0}); link != by_tag_.end() && link->first == tag; ++link)
      ids.insert(link->second);
  }
  const std::set<cache::Tag> hit{tags.begin(), tags.end()};
  std::vector<Suspect> found;
  for (const Id id : ids) {
    for (const auto& instance : pages_.at(id).page->instances) {
      if (touched.contains(&instance->of()) || std::any_of(instance->tags.begin(), instance->tags.end(),
                                                           [&](auto tag) { return hit.contains(tag); }))
        found.push_back({id, instance});
    }
  }
  return found;
}

std::shared_ptr<const Page> PageStore::invalidate(Id id) {
  if (!pages_.contains(id)) return nullptr;
  auto page = pages_.at(id).page;
  remove(id);
  ++totals_.invalidations;
  return page;
}

void PageStore::invalidate_resource(const std::string& resource) {
  while (resources_.contains(resource)) invalidate(resources_.at(resource).variants.begin()->second);
}

void PageStore::remove_pages_of(const std::function<bool(const cache::Template&)>& is_doomed) {
  std::set<Id> ids;
  for (const auto& [of, users] : by_template_) {
    if (is_doomed(*of)) ids.insert(users.pages.begin(), users.pages.end());
  }
  for (const Id id : ids) remove(id);
}

void PageStore::remove_expired(TimePoint now) {
  while (!by_expiry_.empty() && by_expiry_.begin()->first <= now) remove(by_expiry_.begin()->second);
}

void PageStore::clear() {
  while (!by_use_.empty()) remove(by_use_.front());
}

void PageStore::set_limits(cache::Limits limits) {
  limits_ = limits;
  shrink();
}

void PageStore::shrink() {
  for (; totals_.bytes > limits_.bytes || totals_.entries > limits_.entries; ++totals_.evictions)
    remove(by_use_.front());
}

void PageStore::remove(Id id) {
  const Stored stored = std::move(pages_.extract(id).mapped());
  for (const auto& instance : stored.page->instances) {
    for (const cache::Tag tag : instance->tags) by_tag_.erase({tag, id});
    const auto users = by_template_.find(&instance->of());
    if (users != by_template_.end() && users->second.pages.erase(id) && users->second.pages.empty())
      by_template_.erase(users);
  }
  const auto resource = resources_.find(stored.resource);
  resource->second.variants.erase(stored.variant);
  if (resource->second.variants.empty()) resources_.erase(resource);
  by_expiry_.erase({stored.page->expires_at, id});
  by_use_.erase(stored.use);
  --totals_.entries;
  totals_.bytes -= stored.charge;
}

}  // namespace cbc::pages

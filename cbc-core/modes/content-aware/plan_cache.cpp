#include "cbc-core/modes/content-aware/plan_cache.hpp"

namespace cbc::aware {
namespace {

constexpr std::size_t most_variants = 16;
constexpr auto pause_of_fetching = std::chrono::minutes{1};

cache::Category category_of(const PlanVariant& planned) {
  if (planned.is_top_n) return cache::Category::top_n;
  return planned.plan && planned.plan->can_fetch ? cache::Category::simple : cache::Category::exact_match;
}

}  // namespace

std::shared_ptr<const PlanVariant> PlanCache::of(const cache::Query& query) {
  std::unique_lock lock{mutex_};
  if (const auto known = known_.find(query.of.get()); known != known_.end()) {
    for (const auto& variant : known->second.variants) {
      if (variant->fits(query)) return variant;
    }
  }
  lock.unlock();
  // If this catalog differs from the template's in anything that matters, the template is retired by now.
  const auto planned = std::make_shared<const PlanVariant>(make_plan(query, *templates_.catalog()));
  query.of->category = category_of(*planned);
  lock.lock();
  if (known_.size() >= next_sweep_at_) {
    std::erase_if(known_, [](const auto& entry) { return entry.first->retired.load(); });
    next_sweep_at_ = 2 * known_.size() + 64;
  }
  Known& known = known_[query.of.get()];
  known.of = query.of;
  if (known.variants.size() == most_variants) known.variants.erase(known.variants.begin());
  return known.variants.emplace_back(planned);
}

void PlanCache::pause_fetching(const cache::Template& of, const std::string& fingerprint, TimePoint now) {
  const std::lock_guard lock{mutex_};
  const auto known = known_.find(&of);
  if (known == known_.end()) return;
  std::erase_if(known->second.paused_until, [&](const auto& entry) { return entry.second <= now; });
  known->second.paused_until[fingerprint] = now + pause_of_fetching;
}

bool PlanCache::is_paused(const cache::Template& of, const std::string& fingerprint, TimePoint now) const {
  const std::lock_guard lock{mutex_};
  const auto known = known_.find(&of);
  if (known == known_.end()) return false;
  const auto pause = known->second.paused_until.find(fingerprint);
  return pause != known->second.paused_until.end() && now < pause->second;
}

}  // namespace cbc::aware

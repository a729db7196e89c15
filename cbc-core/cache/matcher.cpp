#include "cbc-core/cache/matcher.hpp"

#include <algorithm>
#include <utility>

namespace cbc::cache {

void Deferral::hold(Watch& watch, const Drop& drop, std::optional<std::uint64_t> write_number,
                    TimePoint now) {
  if (held_.empty() && tolerance_.time > Duration{}) due_at_ = now + tolerance_.time;
  writes_ +=
      write_number ? std::exchange(last_write_, *write_number) != *write_number : tolerance_.writes + 1;
  if (tolerance_.writes > 0 && writes_ > tolerance_.writes) due_at_ = std::min(due_at_, now);

  constexpr std::size_t most_held_tags = 1 << 14;
  Held& held = held_[&watch];
  held.is_total |= drop.is_total() || held.tags.size() > most_held_tags;
  if (held.is_total) {
    held.tags.clear();
  } else {
    held.tags.insert(drop.tags.begin(), drop.tags.end());
  }
}

std::vector<std::pair<Watch*, Drop>> Deferral::release() {
  std::vector<std::pair<Watch*, Drop>> drops;
  drops.reserve(held_.size());
  for (const auto& [watch, held] : held_)
    drops.emplace_back(watch, Drop{{held.tags.begin(), held.tags.end()}});
  *this = Deferral{tolerance_};
  return drops;
}

void Matcher::attach(const std::shared_ptr<Template>& fresh, std::vector<NeededWatch> needs,
                     Tolerance tolerance) {
  Deferral* const deferral =
      tolerance.is_strict() ? nullptr : &deferrals_.emplace(fresh->id, tolerance).first->second;
  for (NeededWatch& need : needs) {
    Route& route = routes_[{need.rule, deferral ? fresh->id : 0}];
    if (route.users++ == 0) {
      route.watch = std::make_shared<Watch>(std::move(need.rule), std::move(need.name), ++watch_count_);
      route.deferral = deferral;
      for (const Channel channel : route.watch->rule().channels) {
        routes_by_channel_[channel].insert(&route);
        if (subscriptions_.emplace(channel, false).second) subscribe_(channel);
      }
    }
    fresh->dependencies.push_back({route.watch, std::move(need.keys)});
  }
  fresh->subscribed = is_subscribed(*fresh);
  if (!fresh->subscribed) awaiting_subscription_.push_back(fresh);
  if (trace_ && fresh->verdict.cacheable()) trace_->on_template(*fresh);
}

void Matcher::detach(const Template& retired) {
  const auto deferral = deferrals_.extract(retired.id);
  if (deferral) due_.erase({deferral.mapped().due_at(), &deferral.mapped()});
  for (const auto& dependency : retired.dependencies) {
    const WatchRule& rule = dependency.watch->rule();
    const auto route = routes_.find({rule, deferral ? retired.id : 0});
    if (--route->second.users > 0) continue;
    for (const Channel channel : rule.channels) routes_by_channel_[channel].erase(&route->second);
    routes_.erase(route);
  }
  if (trace_ && retired.verdict.cacheable()) trace_->on_retired(retired);
}

std::vector<Tag> Matcher::match(std::span<const Change> changes, TimePoint now) {
  std::vector<Tag> tags;
  std::uint32_t statement = 0;
  for (const Change& change : changes) {
    if (std::exchange(statement, change.statement) != change.statement || statement == 0) {
      release_due(now, tags);
      ++write_count_;
    }
    for (const Route* const route : routes_by_channel_[change.table]) {
      const std::optional<Drop> drop = route->watch->match(change);
      if (!drop) continue;
      route->deferral ? hold(*route, *drop, change.is_many_writes, now) : apply(*route->watch, *drop, tags);
    }
  }
  release_due(now, tags);
  std::sort(tags.begin(), tags.end());
  tags.erase(std::unique(tags.begin(), tags.end()), tags.end());
  return tags;
}

void Matcher::hold(const Route& route, const Drop& drop, bool is_many_writes, TimePoint now) {
  Deferral& deferral = *route.deferral;
  due_.erase({deferral.due_at(), &deferral});
  deferral.hold(*route.watch, drop, is_many_writes ? std::nullopt : std::optional{write_count_}, now);
  due_.emplace(deferral.due_at(), &deferral);
}

void Matcher::release_due(TimePoint now, std::vector<Tag>& dropped) {
  while (next_due() <= now) {
    for (const auto& [watch, drop] : due_.extract(due_.begin()).value().second->release())
      apply(*watch, drop, dropped);
  }
}

void Matcher::apply(Watch& watch, const Drop& drop, std::vector<Tag>& dropped) const {
  watch.apply(drop);
  dropped.insert(dropped.end(), drop.tags.begin(), drop.tags.end());
  if (trace_) trace_->on_drop(watch, drop);
}

bool Matcher::is_subscribed(const Template& candidate) const {
  for (const auto& dependency : candidate.dependencies) {
    for (const Channel channel : dependency.watch->rule().channels) {
      if (!subscriptions_.at(channel)) return false;
    }
  }
  return true;
}

void Matcher::confirm_subscription(Channel channel) {
  subscriptions_[channel] = true;
  std::erase_if(awaiting_subscription_, [&](const auto& weak) {
    const auto waiting = weak.lock();
    return !waiting || (waiting->subscribed = is_subscribed(*waiting));
  });
}

void Matcher::forget_subscriptions() {
  subscriptions_.clear();
  awaiting_subscription_.clear();
}

}  // namespace cbc::cache

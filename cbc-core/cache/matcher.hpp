#pragma once

#include <functional>
#include <map>
#include <set>
#include <unordered_set>

#include "cbc-core/cache/rules.hpp"
#include "cbc-core/cache/trace.hpp"

namespace cbc::cache {

// A Deferral holds back one template's invalidations, for no longer than its tolerance allows.
class Deferral {
 public:
  explicit Deferral(Tolerance tolerance) : tolerance_{tolerance} {}

  // One write may come here several times, with the same number. With none, it is any number of writes.
  void hold(Watch& watch, const Drop& drop, std::optional<std::uint64_t> write_number, TimePoint now);
  // When all that is held must take effect. Never while nothing is held.
  TimePoint due_at() const { return due_at_; }
  std::vector<std::pair<Watch*, Drop>> release();

 private:
  struct Held {
    bool is_total = false;
    std::unordered_set<Tag> tags;
  };

  Tolerance tolerance_;
  std::map<Watch*, Held> held_;
  std::size_t writes_ = 0;
  std::uint64_t last_write_ = 0;
  TimePoint due_at_ = never;
};

// A Matcher routes changes to the watches on their channels, at once or as late as their templates tolerate.
// It is not thread-safe.
class Matcher {
 public:
  // `subscribe` asks for a channel's changes. `trace` may be null.
  Matcher(std::function<void(Channel)> subscribe, Trace* trace)
      : subscribe_{std::move(subscribe)}, trace_{trace} {}

  // Gives the template its dependencies, and marks it once their subscriptions are confirmed.
  void attach(const std::shared_ptr<Template>& fresh, std::vector<NeededWatch> needs, Tolerance tolerance);
  void detach(const Template& retired);

  // Takes in the changes, lets out what has come due, and returns the tags to drop.
  std::vector<Tag> match(std::span<const Change> changes, TimePoint now);
  TimePoint next_due() const { return due_.empty() ? never : due_.begin()->first; }

  void confirm_subscription(Channel channel);
  void forget_subscriptions();

 private:
  // A template that defers shares no watch, and its id is then part of the key.
  using WatchKey = std::pair<WatchRule, std::uint64_t>;

  struct Route {
    std::shared_ptr<Watch> watch;
    Deferral* deferral = nullptr;
    std::size_t users = 0;
  };

  bool is_subscribed(const Template& candidate) const;
  void hold(const Route& route, const Drop& drop, bool is_many_writes, TimePoint now);
  void release_due(TimePoint now, std::vector<Tag>& dropped);
  void apply(Watch& watch, const Drop& drop, std::vector<Tag>& dropped) const;

  std::function<void(Channel)> subscribe_;
  Trace* trace_;
  std::map<WatchKey, Route> routes_;
  std::map<Channel, std::set<const Route*>> routes_by_channel_;
  std::map<std::uint64_t, Deferral> deferrals_;  // By template.
  std::set<std::pair<TimePoint, Deferral*>> due_;
  std::map<Channel, bool> subscriptions_;  // True once confirmed.
  std::vector<std::weak_ptr<const Template>> awaiting_subscription_;
  std::uint64_t watch_count_ = 0;
  std::uint64_t write_count_ = 0;
};

}  // namespace cbc::cache

#include "cbc-core/session/gate.hpp"

#include <algorithm>
#include <utility>

namespace cbc::session {

// Without a link there is nothing to wait for: the next one starts empty, with a thorough ping.
bool Gate::pass(const Fence& fence, TimePoint now, TimePoint deadline, const Waker* wake) {
  const std::lock_guard lock{mutex_};
  if (!link_ || covers(fence)) return true;
  if (now < deadline && now < link_->leased_until) {
    if (wake) waiters_.push_back({fence, deadline, *wake});
    return false;
  }
  ++lagging_writes_;
  std::erase_if(waiters_, [&](const Waiter& waiter) { return waiter.deadline <= now; });
  link_->needed_rows = std::max(link_->needed_rows, fence.position);
  if (fence.covers_catalog) link_->needed_catalog = std::max(link_->needed_catalog, fence.position);
  link_->ping_that_covers_needs = ask_thoroughly(now);
  update();
  return true;
}

void Gate::distrust(TimePoint now) {
  const std::lock_guard lock{mutex_};
  if (!link_) return;
  ++lagging_writes_;
  link_->needed_ping = ask_thoroughly(now);
  update();
}

void Gate::alert() {
  const std::lock_guard lock{mutex_};
  if (link_ && !std::exchange(link_->wants_alert, true)) ring_();
}

std::uint64_t Gate::ask_for_ping(TimePoint now, const Waker& wake) {
  const std::lock_guard lock{mutex_};
  return link_ ? ping_waiters_.emplace_back(ask_thoroughly(now), wake).first : 0;
}

bool Gate::is_answered(std::uint64_t ping) const {
  const std::lock_guard lock{mutex_};
  return !link_ || link_->answered_ping >= ping;
}

// Without a lease there is no hurry, and the next regular ping will do.
std::uint64_t Gate::ask_thoroughly(TimePoint now) {
  link_->wants_thorough_ping = true;
  if (now < link_->leased_until && std::exchange(link_->next_ping_at, now) > now) ring_();
  return next_ping_;
}

void Gate::on_connected() {
  const std::lock_guard lock{mutex_};
  link_ = Link{};
  update();
}

void Gate::on_lost() {
  const std::lock_guard lock{mutex_};
  link_.reset();
  update();
}

void Gate::on_progress(cache::Position rows, cache::Position catalog) {
  const std::lock_guard lock{mutex_};
  link_->rows = rows;
  link_->catalog = catalog;
  update();
}

void Gate::on_pong(std::uint64_t id) {
  const std::lock_guard lock{mutex_};
  for (auto& pings = link_->pings; !pings.empty() && pings.front().first <= id; pings.pop_front()) {
    link_->answered_ping = pings.front().first;
    link_->leased_until = pings.front().second + lease_;
  }
  update();
}

std::vector<link::ToOrigin> Gate::take_requests(TimePoint now) {
  const std::lock_guard lock{mutex_};
  std::vector<link::ToOrigin> requests;
  if (!link_) return requests;
  if (std::exchange(link_->wants_alert, false)) requests.emplace_back(link::BeAlert{});
  if (now >= link_->next_ping_at) {
    link_->pings.emplace_back(next_ping_, now);
    link_->next_ping_at = now + std::min<Duration>(lease_ / 5, std::chrono::milliseconds{400});
    requests.emplace_back(link::Ping{next_ping_++, std::exchange(link_->wants_thorough_ping, false)});
  }
  return requests;
}

TimePoint Gate::next_ping_at() const {
  const std::lock_guard lock{mutex_};
  return link_ ? link_->next_ping_at : never;
}

cache::Position Gate::position() const {
  const std::lock_guard lock{mutex_};
  return link_ ? link_->rows : 0;
}

bool Gate::covers(const Fence& fence) const {
  return (fence.covers_catalog ? link_->catalog : link_->rows) >= fence.position;
}

void Gate::update() {
  const bool has_caught_up = link_ && link_->answered_ping >= link_->needed_ping &&
                             (link_->answered_ping >= link_->ping_that_covers_needs ||
                              (link_->rows >= link_->needed_rows && link_->catalog >= link_->needed_catalog));
  open_until_ = has_caught_up ? link_->leased_until : TimePoint{};
  while (!ping_waiters_.empty() && (!link_ || ping_waiters_.front().first <= link_->answered_ping)) {
    ping_waiters_.front().second();
    ping_waiters_.pop_front();
  }
  std::erase_if(waiters_, [&](const Waiter& waiter) {
    if (link_ && !covers(waiter.fence)) return false;
    waiter.wake();
    return true;
  });
}

}  // namespace cbc::session

#include "cbc-core/session/gate.hpp"

#include <algorithm>
#include <utility>

namespace cbc::session {
namespace {

// A hit that would wait longer goes to the origin instead.
constexpr auto longest_pause = std::chrono::milliseconds{25};
constexpr auto gap_between_hurried_pings = std::chrono::milliseconds{20};
constexpr std::uint64_t no_ping = UINT64_MAX;

}  // namespace

// Without a link there is nothing to wait for: the next one starts empty, with a thorough ping.
Gate::Passage Gate::pass(const link::Mark& mark, TimePoint now, TimePoint deadline, const Waker* wake) {
  const std::lock_guard lock{mutex_};
  if (!link_) return Passage::ahead;
  link_->next_ping.is_forwarding = true;
  if (link_->applied.covers(mark)) return Passage::covered;
  // Once hits have to wait for that state anyway, holding the reply gains nothing.
  if (now < deadline && now < link_->leased_until && !link_->seen.covers(mark)) {
    if (wake) waiters_.push_back({mark, no_ping, deadline, *wake});
    return Passage::waiting;
  }
  link_->seen.raise_to(mark);
  link_->ping_that_covers_seen = ask(now, mark.checked > link_->applied.checked, gap_between_hurried_pings);
  if (!link_->timed) {
    link_->timed = {mark, link_->ping_that_covers_seen};
    link_->timed_since = now;
  }
  update(now);
  return Passage::ahead;
}

void Gate::distrust(TimePoint now, bool may_have_run_ddl) {
  const std::lock_guard lock{mutex_};
  if (!link_) return;
  link_->next_ping.is_forwarding = true;
  link_->needed_ping = ask(now, may_have_run_ddl, {});
  update(now);
}

void Gate::alert(link::BeAlert alert) {
  const std::lock_guard lock{mutex_};
  if (!link_) return;
  alert.may_run_ddl |= link_->alert && link_->alert->may_run_ddl;
  if (!std::exchange(link_->alert, alert)) wake_link_();
}

// A state that is unknown takes a ping's whole round trip, and the origin answers as quickly.
std::optional<Gate::Pause> Gate::pause(TimePoint now, const Waker& wake) {
  const std::lock_guard lock{mutex_};
  if (!link_ || now >= link_->leased_until || link_->answered_ping < link_->needed_ping) return std::nullopt;
  const Pause pause{link_->seen, link_->ping_that_covers_seen, now + longest_pause};
  if (link_->has_reached(pause.seen, pause.ping)) return pause;
  if (link_->last_lag > longest_pause || (link_->timed && now - link_->timed_since > longest_pause))
    return std::nullopt;
  waiters_.push_back({pause.seen, pause.ping, pause.deadline, wake});
  return pause;
}

bool Gate::is_over(const Pause& pause, TimePoint now) const {
  const std::lock_guard lock{mutex_};
  return link_ && now < link_->leased_until && link_->has_reached(pause.seen, pause.ping);
}

std::uint64_t Gate::ask_for_ping(TimePoint now, const Waker& wake, bool thorough) {
  const std::lock_guard lock{mutex_};
  return link_ ? ping_waiters_.emplace_back(ask(now, thorough, {}), wake).first : 0;
}

bool Gate::is_answered(std::uint64_t ping) const {
  const std::lock_guard lock{mutex_};
  return !link_ || link_->answered_ping >= ping;
}

void Gate::hurry(TimePoint now) {
  const std::lock_guard lock{mutex_};
  if (link_) ask(now, false, gap_between_hurried_pings);
}

// Without a lease there is no hurry, and the next regular ping will do.
std::uint64_t Gate::ask(TimePoint now, bool thorough, Duration least_gap) {
  link_->next_ping.thorough |= thorough;
  const TimePoint due = std::max(now, link_->pinged_at + least_gap);
  if (now < link_->leased_until && due < link_->next_ping_at) {
    link_->next_ping_at = due;
    wake_link_();
  }
  return next_ping_;
}

void Gate::on_connected() {
  const std::lock_guard lock{mutex_};
  link_ = Link{};
  update({});
}

void Gate::on_lost() {
  const std::lock_guard lock{mutex_};
  link_.reset();
  update({});
}

void Gate::on_progress(const link::Mark& applied, TimePoint now) {
  const std::lock_guard lock{mutex_};
  link_->applied = applied;
  update(now);
}

void Gate::on_pong(std::uint64_t id, TimePoint now) {
  const std::lock_guard lock{mutex_};
  for (auto& pings = link_->pings; !pings.empty() && pings.front().first <= id; pings.pop_front()) {
    link_->answered_ping = pings.front().first;
    link_->leased_until = pings.front().second + lease_;
    link_->last_ping_time = now - pings.front().second;
    catalog_history.confirm(pings.front().second);
  }
  // It may be a place in the WAL that nobody flushes, or come from the server's last life.
  if (link_->answered_ping >= link_->ping_that_covers_seen) link_->seen = {};
  update(now);
}

std::vector<link::ToOrigin> Gate::take_requests(TimePoint now) {
  const std::lock_guard lock{mutex_};
  std::vector<link::ToOrigin> requests;
  if (!link_) return requests;
  if (const auto alert = std::exchange(link_->alert, std::nullopt)) requests.emplace_back(*alert);
  if (now >= link_->next_ping_at) {
    link_->pings.emplace_back(next_ping_, now);
    link_->pinged_at = now;
    link_->next_ping_at = now + std::min<Duration>(lease_ / 5, std::chrono::milliseconds{400});
    link_->next_ping.id = next_ping_++;
    requests.emplace_back(std::exchange(link_->next_ping, {}));
  }
  return requests;
}

TimePoint Gate::next_ping_at() const {
  const std::lock_guard lock{mutex_};
  return link_ ? link_->next_ping_at : never;
}

cache::Position Gate::position() const {
  const std::lock_guard lock{mutex_};
  return link_ ? link_->applied.rows : 0;
}

Duration Gate::lag(TimePoint now) const {
  const std::lock_guard lock{mutex_};
  if (!link_) return {};
  return std::max(link_->last_ping_time,
                  link_->pings.empty() ? Duration{} : now - link_->pings.front().second);
}

void Gate::update(TimePoint now) {
  const bool has_caught_up = link_ && link_->answered_ping >= link_->needed_ping &&
                             link_->has_reached(link_->seen, link_->ping_that_covers_seen);
  open_until_ = has_caught_up ? link_->leased_until : TimePoint{};
  if (link_ && link_->timed && link_->has_reached(link_->timed->seen, link_->timed->ping)) {
    link_->last_lag = now - link_->timed_since;
    link_->timed.reset();
  }
  while (!ping_waiters_.empty() && (!link_ || ping_waiters_.front().first <= link_->answered_ping)) {
    ping_waiters_.front().second();
    ping_waiters_.pop_front();
  }
  std::erase_if(waiters_, [&](const Waiter& waiter) {
    if (link_ && !link_->has_reached(waiter.mark, waiter.ping)) return waiter.deadline <= now;
    waiter.wake();
    return true;
  });
}

}  // namespace cbc::session

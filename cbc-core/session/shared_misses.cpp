#include "cbc-core/session/shared_misses.hpp"

#include <openssl/crypto.h>

#include <algorithm>

#include "cbc-core/session/result_source.hpp"

namespace cbc::session {
namespace {

void end_wait(SharedMisses::Waiter& waiter, SharedMisses::Waiter::State state) {
  auto waiting = SharedMisses::Waiter::State::waiting;
  if (waiter.state.compare_exchange_strong(waiting, state)) waiter.wake();
}

// A SharedMissSource waits for the trip of another session with the same miss, or else makes its own session
// the one that others wait for.
class SharedMissSource final : public ResultSource {
 public:
  explicit SharedMissSource(const SourceContext& session)
      : misses_{session.worker.database.shared_misses},
        state_{session.state},
        cancel_key_{session.cancel_key},
        wake_{session.wake} {}

  Outcome answer(Request& request, TimePoint now) override {
    using State = SharedMisses::Waiter::State;
    if (!waiter_ && !start_waiting(request, now)) return Pass{};
    const State state = waiter_->state;
    if (state == State::waiting && now < deadline_) return Wait{deadline_};
    const auto waiter = std::move(waiter_);
    if (state == State::ended && waiter->reply) return Result{Result::Kind::shared_miss, waiter->reply};
    if (state != State::cancelled) return Pass{};
    wire::Buffer error;
    wire::write_error(error, {"57014", "canceling statement due to user request"});
    return Failure{std::string{error.view()}};
  }

 private:
  bool start_waiting(Request& request, TimePoint now) {
    if (!request.miss || !request.miss->read.may_ask_origin) return false;
    auto role = misses_.lead_or_wait(request.miss->entry, cancel_key_, wake_);
    if (auto* const leader = std::get_if<std::unique_ptr<SharedMisses::Leader>>(&role)) {
      request.leader = std::move(*leader);
      return false;
    }
    waiter_ = std::get<std::shared_ptr<SharedMisses::Waiter>>(role);
    // The leader may be stuck behind a client that does not read. And the session's timeouts start only when
    // it goes by itself, so the wait must be small beside them.
    Duration wait = std::chrono::seconds{2};
    const Settings::Timeouts& timeouts = state_.settings().timeouts;
    for (const Duration timeout : {timeouts.statement, timeouts.lock, timeouts.transaction}) {
      if (timeout != Duration{}) wait = std::min(wait, timeout / 10);
    }
    deadline_ = now + wait;
    return true;
  }

  SharedMisses& misses_;
  const ClientState& state_;
  const std::string& cancel_key_;
  const Waker& wake_;
  std::shared_ptr<SharedMisses::Waiter> waiter_;
  TimePoint deadline_;
};

}  // namespace

std::unique_ptr<ResultSource> shared_miss_source(const SourceContext& session) {
  return std::make_unique<SharedMissSource>(session);
}

std::variant<std::unique_ptr<SharedMisses::Leader>, std::shared_ptr<SharedMisses::Waiter>>
SharedMisses::lead_or_wait(Miss miss, const std::string& cancel_key, const Waker& wake) {
  const cache::Position position = gate_.position();
  const std::lock_guard lock{mutex_};
  for (auto [found, end] = trips_.equal_range(miss.key); found != end; ++found) {
    Trip& trip = *found->second;
    // A first trip leaves before its subscription is confirmed, and then only a still WAL vouches for it.
    // Where the WAL is not read, there is no position.
    const bool is_still = position != 0 && trip.position == position && !trip.miss.ticket.of->retired;
    if (!is_still && !results_.is_valid(trip.miss.ticket, trip.miss.tags)) continue;
    const auto waiter = std::make_shared<Waiter>();
    waiter->cancel_key = cancel_key;
    waiter->wake = wake;
    trip.waiters.push_back(waiter);
    return waiter;
  }
  const auto trip = std::make_shared<Trip>(Trip{std::move(miss), position});
  trips_.emplace(trip->miss.key, trip.get());
  return std::make_unique<Leader>(*this, trip);
}

void SharedMisses::cancel(std::string_view cancel_key) {
  const std::lock_guard lock{mutex_};
  for (const auto& [key, trip] : trips_) {
    for (const auto& weak : trip->waiters) {
      const auto waiter = weak.lock();
      if (waiter && waiter->cancel_key.size() == cancel_key.size() &&
          CRYPTO_memcmp(waiter->cancel_key.data(), cancel_key.data(), cancel_key.size()) == 0) {
        end_wait(*waiter, Waiter::State::cancelled);
      }
    }
  }
}

bool SharedMisses::Leader::is_for(std::string_view key) const { return key == trip_->miss.key; }

SharedMisses::Leader::~Leader() {
  const std::lock_guard lock{all_.mutex_};
  const auto [first, end] = all_.trips_.equal_range(trip_->miss.key);
  all_.trips_.erase(std::find_if(first, end, [&](const auto& entry) { return entry.second == trip_.get(); }));
  for (const auto& weak : trip_->waiters) {
    if (const auto waiter = weak.lock()) {
      waiter->reply = reply_;
      end_wait(*waiter, Waiter::State::ended);
    }
  }
}

}  // namespace cbc::session

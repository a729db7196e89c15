#pragma once

#include <memory>
#include <mutex>
#include <unordered_map>

#include "cbc-core/cache/result_cache.hpp"
#include "cbc-core/session/gate.hpp"

namespace cbc::session {

// SharedMisses lets identical misses share one trip. Thread-safe.
//
// A session joins only while the gate is open and no change has overtaken the trip, so the reply is one
// that the origin could have given at the moment of joining.
class SharedMisses {
  struct Trip;

 public:
  struct Miss {
    std::string key;
    cache::ResultCache::Ticket ticket;
    std::vector<cache::Tag> tags;
  };

  struct Waiter {
    enum class State { waiting, ended, cancelled };

    std::atomic<State> state = State::waiting;
    // It is set before the state, and is null if the leader has none to share.
    std::shared_ptr<const std::string> reply;
    std::string cancel_key;
    Waker wake;
  };

  // A Leader is held by the session that makes the trip. Ending it without a reply sends each waiter to the
  // origin by itself.
  class Leader {
   public:
    Leader(SharedMisses& all, std::shared_ptr<Trip> trip) : all_{all}, trip_{std::move(trip)} {}
    Leader(const Leader&) = delete;
    ~Leader();

    bool is_for(std::string_view key) const;
    void offer(std::shared_ptr<const std::string> reply) { reply_ = std::move(reply); }

   private:
    SharedMisses& all_;
    std::shared_ptr<Trip> trip_;
    std::shared_ptr<const std::string> reply_;
  };

  SharedMisses(const cache::ResultCache& results, const Gate& gate) : results_{results}, gate_{gate} {}

  std::variant<std::unique_ptr<Leader>, std::shared_ptr<Waiter>> lead_or_wait(Miss miss,
                                                                              const std::string& cancel_key,
                                                                              const Waker& wake);

  // A waiter's backend is idle, so PostgreSQL ignores its cancel request.
  void cancel(std::string_view cancel_key);

 private:
  struct Trip {
    Miss miss;
    cache::Position position = 0;
    std::vector<std::weak_ptr<Waiter>> waiters;
  };

  const cache::ResultCache& results_;
  const Gate& gate_;
  std::mutex mutex_;
  std::unordered_multimap<std::string_view, Trip*, cache::KeyHash> trips_;
};

}  // namespace cbc::session

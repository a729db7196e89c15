#pragma once

#include <memory>
#include <mutex>
#include <unordered_map>

#include "cbc-core/cache/result_cache.hpp"
#include "cbc-core/session/gate.hpp"

namespace cbc::session {

// Lets identical misses share one trip. Thread-safe.
//
// A session joins only while the gate is open and no change has overtaken the flight, so the reply is one
// that the origin could have given at the moment of joining.
class Flights {
  struct Flight;

 public:
  struct Miss {
    std::string key;
    cache::ResultCache::Ticket ticket;
    std::vector<cache::Tag> tags;
  };

  struct Seat {
    enum class State { waiting, landed, cancelled };

    std::atomic<State> state = State::waiting;
    std::shared_ptr<const std::string> reply;  // Set before it lands. Null if the leader has none to share.
    std::string cancel_key;
    Waker wake;
  };

  // Ending it without a reply sends each follower to the origin by itself.
  class Lead {
   public:
    Lead(Flights& flights, std::shared_ptr<Flight> flight) : flights_{flights}, flight_{std::move(flight)} {}
    Lead(const Lead&) = delete;
    ~Lead();

    bool is_for(std::string_view key) const;
    void offer(std::shared_ptr<const std::string> reply) { reply_ = std::move(reply); }

   private:
    Flights& flights_;
    std::shared_ptr<Flight> flight_;
    std::shared_ptr<const std::string> reply_;
  };

  Flights(const cache::ResultCache& results, const Gate& gate) : results_{results}, gate_{gate} {}

  std::variant<std::unique_ptr<Lead>, std::shared_ptr<Seat>> board(Miss miss, const std::string& cancel_key,
                                                                   const Waker& wake);

  // A follower's backend is idle, so PostgreSQL ignores its cancel request.
  void cancel(std::string_view cancel_key);

 private:
  struct Flight {
    Miss miss;
    cache::Position position = 0;
    std::vector<std::weak_ptr<Seat>> seats;
  };

  const cache::ResultCache& results_;
  const Gate& gate_;
  std::mutex mutex_;
  std::unordered_multimap<std::string_view, Flight*, cache::KeyHash> flights_;
};

}  // namespace cbc::session

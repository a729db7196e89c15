#include "cbc-core/session/flights.hpp"

#include <openssl/crypto.h>

#include <algorithm>

namespace cbc::session {
namespace {

void land(Flights::Seat& seat, Flights::Seat::State state) {
  auto waiting = Flights::Seat::State::waiting;
  if (seat.state.compare_exchange_strong(waiting, state)) seat.wake();
}

}  // namespace

std::variant<std::unique_ptr<Flights::Lead>, std::shared_ptr<Flights::Seat>> Flights::board(
    Miss miss, const std::string& cancel_key, const Waker& wake) {
  const cache::Position position = gate_.position();
  const std::lock_guard lock{mutex_};
  for (auto [found, end] = flights_.equal_range(miss.key); found != end; ++found) {
    Flight& flight = *found->second;
    // A first flight leaves before its subscription is confirmed, and then only a still WAL vouches for it.
    // Where the WAL is not read, there is no position.
    const bool is_still = position != 0 && flight.position == position && !flight.miss.ticket.of->retired;
    if (!is_still && !results_.is_valid(flight.miss.ticket, flight.miss.tags)) continue;
    const auto seat = std::make_shared<Seat>();
    seat->cancel_key = cancel_key;
    seat->wake = wake;
    flight.seats.push_back(seat);
    return seat;
  }
  const auto flight = std::make_shared<Flight>(Flight{std::move(miss), position});
  flights_.emplace(flight->miss.key, flight.get());
  return std::make_unique<Lead>(*this, flight);
}

void Flights::cancel(std::string_view cancel_key) {
  const std::lock_guard lock{mutex_};
  for (const auto& [key, flight] : flights_) {
    for (const auto& weak : flight->seats) {
      const auto seat = weak.lock();
      if (seat && seat->cancel_key.size() == cancel_key.size() &&
          CRYPTO_memcmp(seat->cancel_key.data(), cancel_key.data(), cancel_key.size()) == 0) {
        land(*seat, Seat::State::cancelled);
      }
    }
  }
}

bool Flights::Lead::is_for(std::string_view key) const { return key == flight_->miss.key; }

Flights::Lead::~Lead() {
  const std::lock_guard lock{flights_.mutex_};
  const auto [first, end] = flights_.flights_.equal_range(flight_->miss.key);
  flights_.flights_.erase(
      std::find_if(first, end, [&](const auto& entry) { return entry.second == flight_.get(); }));
  for (const auto& weak : flight_->seats) {
    if (const auto seat = weak.lock()) {
      seat->reply = reply_;
      land(*seat, Seat::State::landed);
    }
  }
}

}  // namespace cbc::session

#include "cbc-core/session/caching_session.hpp"

namespace cbc::session {
namespace {

// The leader may be stuck behind a client that does not read.
constexpr auto longest_shared_wait = std::chrono::seconds{2};

}  // namespace

CachingSession::CachingSession(Worker& worker, Peer client, Peer server, std::string cancel_key, Waker wake)
    : dialogue_{worker, worker.shared, client, server, std::move(wake)}, cancel_key_{std::move(cancel_key)} {
  sender_.expect_first_ready();
}

TimePoint CachingSession::advance(TimePoint now) {
  receiver_.advance(now);
  while (dialogue_.client.to.size() < high_water && take_request(now)) {
  }
  receiver_.deliver_notifications(now);
  return std::min(receiver_.deadline(), sharing_.deadline);
}

bool CachingSession::is_idle() const {
  return is_quiet() && dialogue_.client.from.empty() && !dialogue_.in_transaction();
}

bool CachingSession::is_quiet() const {
  return dialogue_.steps.empty() && !sender_.is_amid_request() && !receiver_.is_holding();
}

// False when there is nothing to do until more arrives.
bool CachingSession::take_request(TimePoint now) {
  const auto message = next_request(dialogue_.client.from, dialogue_.shared.largest_message);
  if (!message || is_waiting_for_flight(now)) return false;
  if (sharing_.seat) {
    if (!sender_.forward_cancellation()) return false;
    dialogue_.client.from.consume(std::exchange(sharing_, {}).request_size);
    return true;
  }
  if (is_quiet()) {
    const auto outcome = local_.attempt(now, sharing_.borrowed);
    if (outcome == LocalReplies::Outcome::incomplete) return false;
    if (outcome == LocalReplies::Outcome::answered) {
      if (sharing_.was_tried) sharing_ = {};
      dialogue_.lead.reset();
      return true;
    }
    if (join_flight(now)) return false;
  }
  if (!sender_.forward(*message, now)) return false;
  sharing_ = {};
  dialogue_.client.from.consume(message->bytes.size());
  return true;
}

// Only a seat that was cancelled outlasts this.
bool CachingSession::is_waiting_for_flight(TimePoint now) {
  using State = Flights::Seat::State;
  if (!sharing_.seat) return false;
  const State state = sharing_.seat->state;
  if (state == State::waiting && now < sharing_.deadline) return true;
  sharing_.deadline = never;
  if (state == State::landed) sharing_.borrowed.reply = sharing_.seat->reply;
  if (state != State::cancelled) sharing_.seat.reset();
  return false;
}

bool CachingSession::join_flight(TimePoint now) {
  auto miss = local_.take_miss();
  if (!miss || std::exchange(sharing_.was_tried, true)) return false;
  sharing_.borrowed.key = miss->flight.key;
  auto role = dialogue_.shared.flights.board(std::move(miss->flight), cancel_key_, dialogue_.wake);
  if (auto* const lead = std::get_if<std::unique_ptr<Flights::Lead>>(&role)) {
    dialogue_.lead = std::move(*lead);
    return false;
  }
  sharing_.seat = std::get<std::shared_ptr<Flights::Seat>>(role);
  sharing_.deadline = now + longest_shared_wait;
  sharing_.request_size = miss->request_size;
  return true;
}

}  // namespace cbc::session

#include "cbc-core/session/borrowing.hpp"

namespace cbc::session {
namespace {

using Lender = LocalReplies::Borrowed::Lender;

// The leader may be stuck behind a client that does not read.
constexpr auto longest_shared_wait = std::chrono::seconds{2};
// The request is attempted from its start after each, so a longer pipeline is forwarded.
constexpr std::size_t most_borrowed_replies = 64;

}  // namespace

bool Borrowing::ask(LocalReplies::Miss miss, TimePoint now) {
  const bool was_refused = !borrowed_.empty() && !borrowed_.back().reply;
  if (was_refused || borrowed_.size() == most_borrowed_replies || bytes() > dialogue_.worker.room)
    return false;
  borrowed_.push_back({miss.flight.key, miss.question.query->of});
  if_it_fails_ = {"", miss.start, miss.request_size - miss.start};
  asked_at_ = now;
  Deputy* const deputy = dialogue_.shared.deputy;
  shareable_.reset();
  if (miss.question.may_ask_origin && !(deputy && deputy->claims(miss.question, dialogue_.settings)))
    shareable_ = std::move(miss.flight);
  miss.question.key = borrowed_.back().key;
  if (deputy) dialogue_.errand = deputy->take(std::move(miss.question), dialogue_);
  return dialogue_.errand || board_flight(now);
}

bool Borrowing::board_flight(TimePoint now) {
  if (!shareable_) return false;
  auto role =
      dialogue_.shared.flights.board(*std::exchange(shareable_, std::nullopt), cancel_key_, dialogue_.wake);
  if (auto* const lead = std::get_if<std::unique_ptr<Flights::Lead>>(&role)) {
    dialogue_.lead = std::move(*lead);
    return false;
  }
  seat_ = std::get<std::shared_ptr<Flights::Seat>>(role);
  // The session's timeouts start only when it goes by itself, so the wait must be small beside them.
  Duration wait = longest_shared_wait;
  const Settings::Timeouts& timeouts = dialogue_.settings.timeouts;
  for (const Duration timeout : {timeouts.statement, timeouts.lock, timeouts.transaction}) {
    if (timeout != Duration{}) wait = std::min(wait, timeout / 10);
  }
  deadline_ = now + wait;
  return true;
}

bool Borrowing::is_waiting(TimePoint now) {
  if (seat_ ? is_waiting_for_flight(now) : dialogue_.errand && is_waiting_for_errand(now)) return true;
  deadline_ = never;
  return false;
}

bool Borrowing::is_waiting_for_flight(TimePoint now) {
  using State = Flights::Seat::State;
  const State state = seat_->state;
  if (state == State::waiting && now < deadline_) return true;
  if (state == State::landed) {
    borrowed_.back().reply = seat_->reply;
    count_wait(false, now);
  }
  if (state == State::cancelled) {
    wire::Buffer error;
    wire::write_error(error, {"57014", "canceling statement due to user request"});
    failure_.emplace(if_it_fails_).error = error.view();
  }
  seat_.reset();
  return false;
}

bool Borrowing::is_waiting_for_errand(TimePoint now) {
  Errand::Outcome outcome = dialogue_.errand->advance(now);
  if (const auto* const waiting = std::get_if<Errand::Waiting>(&outcome)) {
    deadline_ = waiting->until;
    return true;
  }
  dialogue_.errand.reset();
  if (auto* const failure = std::get_if<Errand::Failure>(&outcome))
    failure_.emplace(if_it_fails_).error = std::move(failure->error);
  auto* const answer = std::get_if<Errand::Answer>(&outcome);
  if (!answer) return !failure_ && board_flight(now);
  LocalReplies::Borrowed& borrowed = borrowed_.back();
  borrowed.reply = std::make_shared<const std::string>(std::move(answer->reply));
  borrowed.lender = answer->is_hit ? Lender::errand_as_hit : Lender::errand;
  count_wait(answer->is_hit, now);
  if (!answer->is_hit) {
    dialogue_.worker.counters_for(*borrowed.of).forwarded(sql::Reason::none).add();
    borrowed.of->forwards.fetch_add(1, std::memory_order_relaxed);
    borrowed.of->note_miss(now - asked_at_);
  }
  return false;
}

// A hit is counted when it is served.
void Borrowing::count_wait(bool is_hit, TimePoint now) {
  const cache::Template& of = *borrowed_.back().of;
  CategoryCounters& counters = dialogue_.worker.counters_for(of).category_of(of);
  counters.add_wait(now - asked_at_);
  if (!is_hit) counters.misses.add();
}

std::size_t Borrowing::bytes() const {
  std::size_t sum = 0;
  for (const LocalReplies::Borrowed& borrowed : borrowed_) sum += borrowed.reply ? borrowed.reply->size() : 0;
  return sum;
}

void Borrowing::end_request() {
  borrowed_.clear();
  failure_.reset();
}

}  // namespace cbc::session

#include "cbc-core/session/caching_session.hpp"

#include "cbc-core/session/directive.hpp"

namespace cbc::session {

CachingSession::CachingSession(Worker& worker, Peer client, Peer server, std::string cancel_key, Waker wake)
    : dialogue_{worker, worker.shared, client, server, std::move(wake)}, cancel_key_{std::move(cancel_key)} {}

TimePoint CachingSession::advance(TimePoint now) {
  const wire::Buffer& input = dialogue_.client.from;
  if (!std::exchange(has_begun_, true)) sender_.expect_first_ready(now);
  if (!dialogue_.server.from.empty() || receiver_.is_holding()) receiver_.advance(now);
  while (!input.empty() && dialogue_.client.to.size() < dialogue_.worker.high_water() && take_request(now)) {
  }
  receiver_.deliver_notifications(now);
  const bool has_request = !input.empty() && std::holds_alternative<wire::Message>(
                                                 wire::next_message(input.view(), wire::largest_reply));
  idle_.advance(is_origin_idle(), has_request || receiver_.is_holding(), now);
  return std::min({receiver_.deadline(), borrowing_.deadline(), pause_ ? pause_->deadline : never});
}

bool CachingSession::is_idle() const {
  return is_quiet() && dialogue_.client.from.empty() && !dialogue_.in_transaction();
}

std::size_t CachingSession::bytes() const {
  return dialogue_.steps.size() * sizeof(Step) + dialogue_.statements.shared_bytes() + receiver_.bytes() +
         borrowing_.bytes() + local_.bytes() + dialogue_.spent_portal.arguments.capacity();
}

void CachingSession::on_client_ended() {
  has_lost_client_ = true;
  if (sender_.is_streaming()) return;
  terminate_requests(dialogue_.client.from);
  if (incomplete_size_ > 0) incomplete_size_ = SIZE_MAX;  // The new ending may be as long as the old.
}

bool CachingSession::is_origin_idle() const { return dialogue_.steps.empty() && !sender_.is_amid_request(); }

bool CachingSession::is_quiet() const { return is_origin_idle() && !receiver_.is_holding(); }

// False when there is nothing to do until more arrives.
bool CachingSession::take_request(TimePoint now) {
  wire::Buffer& input = dialogue_.client.from;
  if (sender_.is_streaming()) {
    if (!sender_.stream_rest()) return false;
    if (has_lost_client_) on_client_ended();
  }
  const auto message = next_request(input, dialogue_.shared.largest_message);
  if (!message) return input.size() > dialogue_.worker.room && sender_.stream_start(now);
  if (borrowing_.is_waiting(now)) return false;
  if (input.size() == incomplete_size_ && is_quiet()) return false;
  // The rest may come at any time, and what was borrowed for its start is then too old.
  if (std::exchange(incomplete_size_, 0) > 0) borrowing_.end_request();
  const auto directive = read_directive(*message);
  if (directive && directive->name == "refresh") dialogue_.refreshes = directive->value == "on";
  auto& failure = borrowing_.failure();
  // What came before the statement that failed counts, a BEGIN above all. If it can no longer be answered
  // here, the whole request runs again.
  if (failure && failure->start > 0) {
    const Access access = dialogue_.shared.gate.is_open(now) ? Access::open : Access::shut;
    if (local_.attempt(now, borrowing_.replies(),
                       {.access = access, .end = std::exchange(failure->start, 0)}) !=
        LocalReplies::Outcome::answered) {
      failure.reset();
    }
  }
  if (failure) {
    if (!sender_.forward_failure(failure->error, now)) return false;
    input.consume(failure->size);
    borrowing_.end_request();
    return true;
  }
  if (is_quiet()) {
    if (const auto has_moved = answer_here(directive.has_value(), now)) return *has_moved;
  }
  if (!sender_.forward(*message, now)) return false;
  borrowing_.end_request();
  const bool is_flush = message->type() == wire::request::flush;
  input.consume(message->bytes.size());
  if (is_flush && input.empty() && dialogue_.steps.empty()) receiver_.on_late_flush(now);
  return true;
}

// Nothing if the request is to be forwarded. Otherwise as take_request().
std::optional<bool> CachingSession::answer_here(bool is_directive, TimePoint now) {
  const auto outcome = local_.attempt(now, borrowing_.replies(), {access(now), is_directive});
  if (outcome == LocalReplies::Outcome::paused) return false;
  pause_.reset();
  if (outcome == LocalReplies::Outcome::incomplete) {
    if (!borrowing_.replies().empty()) incomplete_size_ = dialogue_.client.from.size();
    return false;
  }
  if (outcome == LocalReplies::Outcome::answered) {
    borrowing_.end_request();
    dialogue_.lead.reset();
    idle_.on_local_answer(local_.has_written_ready(), now);
    return true;
  }
  if (auto miss = local_.take_miss(); miss && borrowing_.ask(std::move(*miss), now)) return true;
  return std::nullopt;
}

// A request need not wait for the replies that pass the edge after it came. Otherwise a steady stream of
// them, each a little ahead of its invalidations, would keep the gate shut for good.
CachingSession::Access CachingSession::access(TimePoint now) {
  Gate& gate = dialogue_.shared.gate;
  if (gate.is_open(now)) return Access::open;
  if (!pause_) pause_ = gate.pause(now, dialogue_.wake);
  if (!pause_) return Access::shut;
  if (gate.is_over(*pause_, now)) return Access::open;
  return now < pause_->deadline ? Access::paused : Access::shut;
}

}  // namespace cbc::session

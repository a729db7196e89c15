#include "cbc-core/session/client_session.hpp"

namespace cbc::session {
namespace {

std::optional<wire::Message> whole_message(std::string_view input) {
  const wire::Framed framed = wire::next_message(input, wire::largest_reply);
  const auto* const message = std::get_if<wire::Message>(&framed);
  return message ? std::optional{*message} : std::nullopt;
}

}  // namespace

TimePoint ClientSession::advance(TimePoint now) {
  if (!std::exchange(has_begun_, true)) sender_.expect_first_ready(now);
  for (const auto& source : route_.sources()) source->receive();
  // Nothing of the origin's may cut into a row that a source is passing on.
  const bool may_pass_on = !route_.is_waiting() || !route_.is_amid_message();
  if (may_pass_on && (origin_.has_input() || receiver_.is_holding())) receiver_.advance(now);
  while (!client_.from.empty() && client_.to.size() < worker_.high_water() && take_request(now)) {
  }
  if (may_pass_on) receiver_.deliver_notifications(now);
  idle_.advance(is_origin_idle(), whole_message(client_.from.view()) || receiver_.is_holding(), now);
  return std::min(receiver_.deadline(), route_.deadline());
}

// False when there is nothing to do until more arrives.
bool ClientSession::take_request(TimePoint now) {
  wire::Buffer& input = client_.from;
  if (sender_.is_streaming()) {
    if (!sender_.stream_rest()) return false;
    if (has_lost_client_) on_client_ended();
  }
  const auto message = next_request(input, worker_.options.largest_message);
  if (!message) return input.size() > worker_.room && sender_.stream_start(now);
  const auto directive = read_directive(*message);
  if (directive) {
    for (const auto& source : route_.sources()) source->on_directive(*directive);
  }

  if (route_.is_waiting() || is_quiet()) {
    const ResultSource::Outcome outcome = route_.answer(directive.has_value(), now);
    if (const auto* const answered = std::get_if<ResultSource::Answered>(&outcome)) {
      idle_.on_local_answer(answered->is_ready, now);
      return true;
    }
    if (std::holds_alternative<ResultSource::Wait>(outcome)) return false;
    if (const auto* const failure = std::get_if<ResultSource::Failure>(&outcome)) {
      sender_.forward_failure(failure->error, now);
      return true;
    }
    misses_.set_leader(route_.take_leader());
  }

  if (!sender_.forward(*message, now)) return false;
  const bool is_flush = message->type() == wire::request::flush;
  input.consume(message->bytes.size());
  if (is_flush && input.empty() && origin_.in_flight().empty()) receiver_.on_late_flush(now);
  return true;
}

std::size_t ClientSession::bytes() const {
  return origin_.in_flight().size() * sizeof(SentMessage) + state_.bytes() + route_.bytes() +
         misses_.bytes() + receiver_.bytes();
}

// A Terminate takes the place of a last message that is incomplete.
void ClientSession::on_client_ended() {
  has_lost_client_ = true;
  if (sender_.is_streaming()) return;
  std::size_t whole = 0;
  while (const auto message = whole_message(client_.from.view().substr(whole)))
    whole += message->bytes.size();
  client_.from.truncate(whole);
  wire::write_empty(client_.from, wire::request::terminate);
  route_.on_input_replaced();
}

}  // namespace cbc::session

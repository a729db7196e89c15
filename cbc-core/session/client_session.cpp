#include "cbc-core/session/client_session.hpp"

namespace cbc::session {
namespace {

std::optional<wire::Message> whole_message(std::string_view input) {
  const wire::Framed framed = wire::next_message(input, wire::largest_reply);
  const auto* const message = std::get_if<wire::Message>(&framed);
  return message ? std::optional{*message} : std::nullopt;
}

}  // namespace

std::string ClientSession::opening(TimePoint now) {
  sender_.expect_first_ready(now);
  if (origin_.is_attached()) return "";
  return std::string{std::exchange(origin_.output(), {}).view()};
}

void ClientSession::begin_on(Peer origin, std::string cancel_key,
                             std::shared_ptr<const Parameters> parameters) {
  cancel_key_ = std::move(cancel_key);
  state_.parameters = parameters;
  origin_.attach(origin, {cancel_key_.substr(0, 4), std::move(parameters), state_.settings_of_session()});
}

void ClientSession::begin_like(const ServerState& backend, std::string cancel_key, TimePoint now) {
  is_pooled_ = true;
  cancel_key_ = std::move(cancel_key);
  state_.begin_with(backend.login, backend.settings);
  state_.parameters = backend.parameters;
  write_changes(client_.to, nullptr, backend.parameters.get());
  wire::Writer{client_.to, wire::reply::backend_key}.bytes(cancel_key_);
  owes_first_ready_ = true;
  idle_.on_local_answer(true, now);
}

void ClientSession::attach(Peer origin, ServerState state, bool is_as_left, TimePoint now) {
  if (!is_as_left) {
    state_.statements().leave_behind(now);
    state_.go_on_with(state.login, *state.at_login);
    state_.pins.sets_currval = false;
  }
  origin_.attach(origin, std::move(state));
  needs_backend_ = false;
}

bool ClientSession::is_portable() const {
  return !state_.is_pinned_for_good() && !state_.pins.holds && state_.has_portable_settings() &&
         state_.statements().are_all_known();
}

bool ClientSession::can_detach() const {
  return origin_.is_attached() && origin_.is_at_rest() && !sender_.has_sent_last() && is_quiet() &&
         !route_.is_waiting() && !state_.has_block_at_origin() && is_portable() &&
         receiver_.deadline() == never;
}

ServerState ClientSession::detach(TimePoint now) {
  ServerState state = origin_.detach();
  idle_.on_local_answer(true, now);
  idle_.advance(true, false, now);
  return state;
}

void ClientSession::cancel_request(const wire::Error& error) {
  if (!is_routed_ || origin_.is_attached()) return;
  for (std::size_t size = 0; const auto message = whole_message(client_.from.view().substr(size));) {
    size += message->bytes.size();
    if (!wire::ends_request(message->type())) continue;
    client_.from.consume(size);
    wire::Buffer reply;
    wire::write_error(reply, error);
    failure_ = reply.view();
    misses_.set_leader(nullptr);
    is_routed_ = needs_backend_ = false;
    return;
  }
}

TimePoint ClientSession::advance(TimePoint now) {
  if (std::exchange(owes_first_ready_, false)) wire::write_ready(client_.to, wire::status::idle);
  for (const auto& source : route_.sources()) source->receive();
  // Nothing of the origin's may cut into a row that a source is passing on.
  const bool may_pass_on = !route_.is_waiting() || !route_.is_amid_message();
  if (may_pass_on && (origin_.has_input() || receiver_.is_holding())) receiver_.advance(now);
  needs_backend_ = false;
  while ((!client_.from.empty() || !failure_.empty()) && client_.to.size() < worker_.high_water() &&
         take_request(now)) {
  }
  if (may_pass_on) receiver_.deliver_notifications(now);
  idle_.advance(is_origin_idle(),
                needs_backend_ || whole_message(client_.from.view()) || receiver_.is_holding(), now);
  return std::min(receiver_.deadline(), route_.deadline());
}

// False when there is nothing to do until more arrives.
bool ClientSession::take_request(TimePoint now) {
  wire::Buffer& input = client_.from;
  if (!failure_.empty()) return fail_request(now);
  if (sender_.is_streaming()) {
    if (!sender_.stream_rest()) return false;
    if (has_lost_client_) on_client_ended();
  }
  const auto message = next_request(input, worker_.options.largest_message);
  if (!message) return input.size() > worker_.room && has_backend() && sender_.stream_start(now);
  if (is_pooled_ && message->type() == wire::request::terminate && leave()) return false;
  const auto directive = read_directive(*message);
  if (directive) {
    for (const auto& source : route_.sources()) source->on_directive(*directive);
  }

  if (!is_routed_ && (route_.is_waiting() || is_quiet())) {
    const ResultSource::Outcome outcome = route_.answer(directive.has_value(), now);
    if (const auto* const answered = std::get_if<ResultSource::Answered>(&outcome)) {
      idle_.on_local_answer(answered->is_ready, now);
      return true;
    }
    if (std::holds_alternative<ResultSource::Wait>(outcome)) return false;
    if (const auto* const failure = std::get_if<ResultSource::Failure>(&outcome)) {
      failure_ = failure->error;
      return true;
    }
    misses_.set_leader(route_.take_leader());
  }

  is_routed_ = !has_backend();
  if (is_routed_ || !sender_.forward(*message, now)) return false;
  const bool is_flush = message->type() == wire::request::flush;
  input.consume(message->bytes.size());
  if (is_flush && input.empty() && origin_.in_flight().empty()) receiver_.on_late_flush(now);
  return true;
}

// Only a backend can be in a transaction that has failed.
bool ClientSession::fail_request(TimePoint now) {
  if (!origin_.is_attached() && !state_.in_transaction()) {
    client_.to.append(std::exchange(failure_, {}));
    wire::write_ready(client_.to, wire::status::idle);
    idle_.on_local_answer(true, now);
    return true;
  }
  if (has_backend()) sender_.forward_failure(std::exchange(failure_, {}), now);
  return origin_.is_attached();
}

// False if the backend must end with its client.
bool ClientSession::leave() {
  has_said_goodbye_ = true;
  if (is_quiet() && state_.has_block_at_origin() && is_portable()) {
    origin_.run("ROLLBACK", Purpose::required);
    origin_.sync(Purpose::required);
    state_.on_ready(wire::status::idle);
    is_leaving_ = true;
  }
  has_ended_ = !origin_.is_attached() || can_detach();
  return has_ended_ || (is_leaving_ && !origin_.is_idle());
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

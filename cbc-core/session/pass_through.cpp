#include "cbc-core/session/pass_through.hpp"

namespace cbc::session {
namespace {

// Moves all that has arrived, and shows `observe` each message's header and first byte.
template <typename Observer>
void pass_on(wire::Buffer& from, wire::Buffer& to, std::size_t& left, Observer observe) {
  std::string_view rest = from.view();
  while (!rest.empty()) {
    if (left == 0) {
      if (rest.size() < wire::header_size) break;
      const std::size_t size = wire::claimed_size(rest);
      if (rest.size() == wire::header_size && size > wire::header_size) break;
      observe(wire::Message{rest});
      left = size;
    }
    const std::size_t count = std::min(left, rest.size());
    rest.remove_prefix(count);
    left -= count;
  }
  from.move_to(to, from.size() - rest.size());
}

}  // namespace

TimePoint PassThrough::advance(TimePoint) {
  namespace request = wire::request;
  if (!client_.from.empty()) on_input_();
  pass_on(client_.from, server_.to, left_of_request_, [this](const wire::Message& message) {
    const char type = message.type();
    if (type == request::query || type == request::execute) counters_.forwarded(sql::Reason::session).add();
    on_request(type);
  });
  pass_on(server_.from, client_.to, left_of_reply_,
          [this](const wire::Message& message) { on_reply(message); });
  return never;
}

void PassThrough::on_request(char type) {
  if (state_ == State::copying) {
    if (wire::ends_copy(type)) state_ = State::amid_request;
  } else if (state_ != State::skipping || type == wire::request::sync) {
    if (state_ == State::skipping) state_ = State::amid_request;
    if (wire::gets_replies(type) || (wire::ends_copy(type) && !unanswered_.empty()))
      unanswered_.append({&type, 1});
  }
}

void PassThrough::on_reply(const wire::Message& reply) {
  const char type = reply.type();
  const char request = unanswered_.empty() ? wire::request::flush : unanswered_.view().front();
  if (type == wire::reply::ready) {
    in_transaction_ = !reply.body().starts_with(wire::status::idle);
    drop_until(wire::ends_request(request) ? 1 : 0, State::ready);
  } else if (type == wire::reply::error) {
    const std::size_t next = wire::ends_request(request) ? 0 : unanswered_.view().find(wire::request::sync);
    drop_until(next, next == std::string_view::npos ? State::skipping : State::amid_request);
  } else if (type == wire::reply::copy_in && !unanswered_.empty()) {
    on_copy();
  } else if (wire::completes(request, type)) {
    drop_until(1, State::amid_request);
  }
}

// The message that began it stays first, and all others up to its end are void.
void PassThrough::on_copy() {
  const char request = unanswered_.view().front();
  const std::size_t end = unanswered_.view().find_first_of("cf");
  if (end == std::string_view::npos) {
    unanswered_.truncate(1);
    state_ = State::copying;
  } else {
    unanswered_.consume(end);
    *unanswered_.data() = request;
  }
}

void PassThrough::drop_until(std::size_t place, State state) {
  unanswered_.consume(std::min(unanswered_.view().find_first_not_of("cf", place), unanswered_.size()));
  state_ = state;
}

}  // namespace cbc::session

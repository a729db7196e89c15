#include "cbc-core/session/relay.hpp"

namespace cbc::session {
namespace {

// Moves all that has arrived, and shows `observe` each message's header and first byte.
template <typename Observer>
void pass_on(wire::Buffer& from, wire::Buffer& to, std::size_t& left, Observer observe) {
  std::string_view rest = from.view();
  while (!rest.empty()) {
    if (left == 0) {
      if (rest.size() < wire::header_size) break;
      const std::size_t size = std::max<std::size_t>(wire::Reader{rest.substr(1)}.int32(), 4) + 1;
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

TimePoint Relay::advance(TimePoint) {
  namespace request = wire::request;
  pass_on(client_.from, server_.to, left_of_request_, [this](const wire::Message& message) {
    const char type = message.type();
    const bool ends_request =
        type == request::query || type == request::sync || type == request::function_call;
    if (type == request::query || type == request::execute) counters_.forwarded(sql::Reason::session).add();
    unanswered_ += ends_request;
    is_between_requests_ = ends_request || type == request::copy_done || type == request::copy_fail;
  });
  pass_on(server_.from, client_.to, left_of_reply_, [this](const wire::Message& message) {
    if (message.type() != wire::reply::ready) return;
    --unanswered_;
    in_transaction_ = !message.body().starts_with(wire::status::idle);
  });
  return never;
}

}  // namespace cbc::session

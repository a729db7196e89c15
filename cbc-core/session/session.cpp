#include "cbc-core/session/session.hpp"

#include <fmt/format.h>

namespace cbc::session {

std::optional<wire::Message> next_request(const wire::Buffer& input, std::size_t largest) {
  const wire::Framed framed = wire::next_message(input.view(), largest);
  if (const auto* const message = std::get_if<wire::Message>(&framed)) return *message;
  const auto* const malformed = std::get_if<wire::Malformed>(&framed);
  if (!malformed) return std::nullopt;
  if (!malformed->too_large) throw Fatal{{"08P01", "invalid message length"}};
  throw Fatal{{"54000", fmt::format("the message is larger than cbc-proxy's limit of {} bytes", largest),
               "Send less at once, or raise the edge's --max-message."}};
}

std::optional<Directive> read_directive(const wire::Message& message) {
  constexpr std::string_view opening = "/* cbc:", closing{" */\0", 4};
  std::string_view body = message.body();
  if (message.type() != wire::request::query || !body.starts_with(opening)) return std::nullopt;
  body.remove_prefix(opening.size());
  if (!body.ends_with(closing)) return std::nullopt;
  body.remove_suffix(closing.size());
  const std::size_t blank = body.find(' ');
  if (blank == body.npos || body.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789 ") != body.npos)
    return std::nullopt;
  return Directive{body.substr(0, blank), body.substr(blank + 1)};
}

}  // namespace cbc::session

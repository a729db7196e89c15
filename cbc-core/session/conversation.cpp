#include "cbc-core/session/conversation.hpp"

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

void terminate_requests(wire::Buffer& input) {
  std::size_t whole = 0;
  while (true) {
    const wire::Framed framed = wire::next_message(input.view().substr(whole), wire::largest_reply);
    if (!std::holds_alternative<wire::Message>(framed)) break;
    whole += std::get<wire::Message>(framed).bytes.size();
  }
  input.truncate(whole);
  wire::write_empty(input, wire::request::terminate);
}

std::optional<ReplyReader::Piece> ReplyReader::next(const wire::Buffer& input,
                                                    std::size_t largest_whole_row) {
  if (input.empty()) return std::nullopt;
  if (left_of_row_ == 0) {
    const wire::Framed framed = wire::next_message(input.view(), wire::largest_reply);
    if (const auto* const message = std::get_if<wire::Message>(&framed)) return Piece{*message};
    const auto* const incomplete = std::get_if<wire::Incomplete>(&framed);
    if (!incomplete) throw Fatal{{"08P01", "cbc-proxy cannot follow what the database sent"}};
    const char type = input.view().front();
    const bool is_row = type == wire::reply::data_row || type == wire::reply::copy_data;
    if (!is_row || incomplete->size <= largest_whole_row) return std::nullopt;
    left_of_row_ = incomplete->size;
  }
  const std::string_view bytes = input.view().substr(0, left_of_row_);
  left_of_row_ -= bytes.size();
  return Piece{{bytes}, false};
}

}  // namespace cbc::session

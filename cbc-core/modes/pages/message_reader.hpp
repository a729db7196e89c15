#pragma once

#include <boost/beast/http/parser.hpp>

#include "cbc-core/modes/pages/http_fields.hpp"
#include "cbc-core/net/channel.hpp"

namespace cbc::pages {

// A MessageReader reads one HTTP message from a channel, within limits on its header and its body.
template <bool IsRequest>
class MessageReader {
 public:
  MessageReader(std::size_t largest_body, std::shared_ptr<Spool::Budget> budget) {
    parser.get().body() = Spool{std::move(budget)};
    parser.header_limit(largest_header);
    parser.body_limit(largest_body);
  }

  // Takes what has come.
  boost::beast::error_code advance(net::Channel& channel) {
    boost::beast::error_code error;
    if (IsRequest && !parser.got_some() && !skip_empty_lines(channel)) return error;
    while (!parser.is_done() && !channel.input.empty() && !error) error = take(channel.input);
    if (error == http::error::need_more) error = {};
    if (error || parser.is_done() || !channel.ended()) return error;
    if (!parser.is_header_done() || !channel.failure().empty()) return http::error::partial_message;
    parser.put_eof(error);
    return error;
  }

  // The message lacks its trailers, which Beast mixes into the header.
  http::message<IsRequest, SpooledBody> release() {
    auto message = parser.release();
    if (header_) message.base() = std::move(*header_);
    return message;
  }

  bool has_first_line() const { return has_first_line_; }

  http::parser<IsRequest, SpooledBody> parser;

 private:
  // Beast throws for a field that is any longer. It limits each piece of a header that it is given and not
  // their sum, and sets no limit to a chunk's line or to trailers.
  static constexpr std::size_t largest_header = 60 << 10;

  // Some clients end a body with an empty line. False while half of one may have come.
  static bool skip_empty_lines(net::Channel& channel) {
    while (channel.input.view().starts_with("\r\n")) channel.input.consume(2);
    return channel.input.view() != "\r" || channel.ended();
  }

  boost::beast::error_code take(wire::Buffer& input) {
    boost::beast::error_code error;
    const std::size_t room = parser.is_header_done() ? largest_header : largest_header - taken_;
    const std::string_view part = input.view().substr(0, room);
    has_first_line_ = has_first_line_ || part.find('\n') != std::string_view::npos;
    const std::size_t taken = parser.put(boost::asio::buffer(part.data(), part.size()), error);
    input.consume(taken);
    taken_ += taken;
    if (!header_ && parser.is_header_done() && parser.chunked()) header_ = parser.get().base();
    if (error != http::error::need_more || part.size() < room) return error;
    return taken == 0 ? make_error_code(http::error::header_limit) : boost::beast::error_code{};
  }

  std::optional<http::header<IsRequest>> header_;
  std::size_t taken_ = 0;
  bool has_first_line_ = false;
};

}  // namespace cbc::pages

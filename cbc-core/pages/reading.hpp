#pragma once

#include <boost/beast/http/parser.hpp>

#include "cbc-core/net/channel.hpp"
#include "cbc-core/pages/http_rules.hpp"

namespace cbc::pages {

// Reads one HTTP message from a channel.
template <bool IsRequest>
class Reading {
 public:
  explicit Reading(std::size_t largest_body) {
    parser.header_limit(64 << 10);
    parser.body_limit(largest_body);
  }

  // Takes what has come. The header is read by itself, or Beast would overlook a length past the limit.
  boost::beast::error_code advance(net::Channel& channel) {
    boost::beast::error_code error;
    while (!parser.is_done() && !channel.input.empty() && !error) {
      const std::string_view input = channel.input.view();
      channel.input.consume(parser.put(boost::asio::buffer(input.data(), input.size()), error));
    }
    if (error == http::error::need_more) error = {};
    if (error || parser.is_done() || !channel.ended()) return error;
    if (!parser.is_header_done() || !channel.failure().empty()) return http::error::partial_message;
    parser.put_eof(error);
    return error;
  }

  http::parser<IsRequest, http::string_body> parser;
};

}  // namespace cbc::pages

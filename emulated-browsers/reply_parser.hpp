#pragma once

#include <boost/beast/http/basic_parser.hpp>

#include "emulated-browsers/reply.hpp"

namespace cbc::browsers {

// Beast's parser, keeping nothing but what a Reply has.
class ReplyParser final : public boost::beast::http::basic_parser<false> {
 public:
  ReplyParser();

  // An empty block is the end of the connection. Throws boost::system::system_error.
  void take(std::string_view block);

  Reply reply;
  std::string unparsed;  // The start of a header, or what came behind the reply.

 private:
  using Text = boost::beast::string_view;
  using Error = boost::beast::error_code;

  void on_response_impl(int status, Text, int, Error&) override;
  void on_field_impl(boost::beast::http::field, Text name, Text value, Error&) override;
  std::size_t on_body_impl(Text body, Error&) override;
  std::size_t on_chunk_body_impl(std::uint64_t, Text body, Error& error) override {
    return on_body_impl(body, error);
  }

  void on_request_impl(boost::beast::http::verb, Text, Text, int, Error&) override {}
  void on_header_impl(Error&) override {}
  void on_body_init_impl(const boost::optional<std::uint64_t>&, Error&) override {}
  void on_chunk_header_impl(std::uint64_t, Text, Error&) override {}
  void on_finish_impl(Error&) override {}
};

}  // namespace cbc::browsers

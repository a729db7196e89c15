#include "emulated-browsers/reply_parser.hpp"

#include <charconv>

namespace cbc::browsers {
namespace {

constexpr std::size_t largest_page = 64 << 20;
constexpr std::uint32_t largest_header = 64 << 10;

}  // namespace

ReplyParser::ReplyParser() {
  eager(true);
  header_limit(largest_header);
  body_limit(largest_page);
}

void ReplyParser::take(std::string_view block) {
  namespace http = boost::beast::http;
  Error error;
  if (block.empty()) {
    error = http::error::end_of_stream;
    if (got_some()) put_eof(error);
  } else {
    if (!unparsed.empty()) block = unparsed.append(block);
    while (!block.empty() && !is_done() && !error)
      block.remove_prefix(put(boost::asio::const_buffer{block.data(), block.size()}, error));
    unparsed = std::string{block};
  }
  if (error && error != http::error::need_more) throw boost::system::system_error{error};
}

void ReplyParser::on_response_impl(int status, Text, int, Error&) {
  reply.status = std::to_string(status);
  if (status >= 400) reply.problem = "HTTP status " + reply.status;
}

void ReplyParser::on_field_impl(boost::beast::http::field field, Text name, Text value, Error&) {
  if (field == boost::beast::http::field::location) reply.location = value;
  if (field == boost::beast::http::field::set_cookie) reply.cookies.emplace_back(value);
  if (boost::beast::iequals(name, "X-Queries"))
    std::from_chars(value.begin(), value.end(), reply.queries.emplace());
  if (boost::beast::iequals(name, "X-Query-Time"))
    std::from_chars(value.begin(), value.end(), reply.query_microseconds);
  if (boost::beast::iequals(name, Breakdown::field)) reply.breakdown = Breakdown::parse(value);
  if (boost::beast::iequals(name, "Cache-Status")) reply.is_from_page_cache |= value.ends_with("; hit");
}

std::size_t ReplyParser::on_body_impl(Text body, Error&) {
  reply.page.append(body.data(), body.size());
  return body.size();
}

}  // namespace cbc::browsers

#include "testbed/sites/http_session.hpp"

#include <boost/asio/redirect_error.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>

#include <algorithm>
#include <charconv>

#include "support/system.hpp"
#include "testbed/sites/router.hpp"

namespace cbc::sites {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;

constexpr std::size_t largest_request_body = 1 << 20;

constexpr std::string_view response_head =
    "HTTP/1.1 {} {}\r\nContent-Type: text/html; charset=utf-8\r\nContent-Length: {}\r\nX-Queries: {}\r\n"
    "X-Query-Time: {}us\r\n{}: {}\r\n{}Connection: {}\r\n\r\n";

std::string head_of(const Response& response, bool keep_alive) {
  const std::string_view reason = http::obsolete_reason(http::int_to_status(response.status));
  std::string more = response.allow.empty() ? "" : fmt::format("Allow: {}\r\n", response.allow);
  if (!response.location.empty()) more += fmt::format("Location: {}\r\n", response.location);
  return fmt::format(response_head, response.status, reason, response.page.size(), response.queries,
                     response.query_time.count(), browsers::Breakdown::field, response.breakdown.text(), more,
                     keep_alive ? "keep-alive" : "close");
}

Hints hints_in(const http::fields& header) {
  Hints hints;
  for (auto [line, end] = header.equal_range(http::field::cache_control); line != end; ++line) {
    std::string list{line->value()};
    std::replace(list.begin(), list.end(), ',', ' ');
    for (const std::string& word : words_of(list))
      hints.refreshes |= boost::beast::iequals(word, "no-cache") || boost::beast::iequals(word, "max-age=0");
  }
  const auto page = header["Cbc-Page"];
  std::from_chars(page.begin(), page.end(), hints.page);
  return hints;
}

bool is_malformed_http(const boost::system::error_code& error) {
  return error.category() == make_error_code(http::error::bad_method).category() &&
         error != http::error::end_of_stream && error != http::error::partial_message;
}

Response refuse_malformed(const Site& site, const boost::system::error_code& error) {
  if (error == http::error::body_limit) {
    return error_page(site, 413, fmt::format("the form is over {} bytes; shorten it", largest_request_body));
  }
  return error_page(site, 400, "this is not a valid HTTP request: " + error.message());
}

// Closing with input unread would reset the connection, and the client would never see the refusal.
Task<> drain_input(asio::ip::tcp::socket& socket) {
  boost::system::error_code error;
  socket.shutdown(asio::socket_base::shutdown_send, error);
  std::vector<char> block(64 << 10);
  for (std::size_t drained = 0; !error && drained < 16 * largest_request_body;) {
    drained += co_await socket.async_read_some(asio::buffer(block),
                                               asio::redirect_error(asio::use_awaitable, error));
  }
}

}  // namespace

Task<> serve_client(asio::ip::tcp::socket socket, std::uint64_t number, const Site& site,
                    std::shared_ptr<Pool> pool, const Rescuers& rescuers) {
  boost::system::error_code error;
  auto noting_error = asio::redirect_error(asio::use_awaitable, error);
  socket.set_option(asio::ip::tcp::no_delay{true}, error);
  boost::beast::flat_buffer buffer;
  for (bool keep_alive = true; keep_alive && !error;) {
    http::request_parser<http::string_body> parser;
    parser.body_limit(largest_request_body);
    co_await http::async_read(socket, buffer, parser, noting_error);
    const bool malformed = is_malformed_http(error);
    if (error && !malformed) break;
    const auto& request = parser.get();
    keep_alive = !error && request.keep_alive();
    Response response;
    if (malformed) {
      response = refuse_malformed(site, error);
    } else if (std::string other = rescuers.site_for(number);
               !other.empty() && request.target().starts_with('/')) {
      response.status = 307;  // The browser repeats its method and its form.
      response.location = other.append(request.target());
    } else {
      response = co_await respond(site, *pool, request.method_string(), request.target(), request.body(),
                                  hints_in(request));
    }
    const std::string head = head_of(response, keep_alive);
    if (request.method() == http::verb::head) response.page.clear();
    const std::array<asio::const_buffer, 2> parts{asio::buffer(head), asio::buffer(response.page)};
    co_await asio::async_write(socket, parts, noting_error);
    if (malformed) co_await drain_input(socket);
  }
}

}  // namespace cbc::sites

#include "testbed/sites/http_session.hpp"

#include <boost/asio/redirect_error.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>

#include "testbed/sites/router.hpp"

namespace cbc::sites {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;

constexpr std::size_t largest_request_body = 1 << 20;

constexpr std::string_view response_head =
    "HTTP/1.1 {} {}\r\nContent-Type: text/html; charset=utf-8\r\nContent-Length: {}\r\nX-Queries: {}\r\n"
    "X-Query-Time: {}us\r\n{}Connection: {}\r\n\r\n";

std::string head_of(const Response& response, bool keep_alive) {
  const std::string_view reason = http::obsolete_reason(http::int_to_status(response.status));
  const std::string allow = response.allow.empty() ? "" : fmt::format("Allow: {}\r\n", response.allow);
  return fmt::format(response_head, response.status, reason, response.page.size(), response.queries,
                     response.query_time.count(), allow, keep_alive ? "keep-alive" : "close");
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

Task<> serve_client(asio::ip::tcp::socket socket, const Site& site, std::shared_ptr<Pool> pool) {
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
    } else {
      response = co_await respond(site, *pool, request.method_string(), request.target(), request.body());
    }
    const std::string head = head_of(response, keep_alive);
    if (request.method() == http::verb::head) response.page.clear();
    const std::array<asio::const_buffer, 2> parts{asio::buffer(head), asio::buffer(response.page)};
    co_await asio::async_write(socket, parts, noting_error);
    if (malformed) co_await drain_input(socket);
  }
}

}  // namespace cbc::sites

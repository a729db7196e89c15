#include "emulated-browsers/http_client.hpp"

#include <boost/asio/redirect_error.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>
#include <fmt/format.h>
#include <poll.h>

#include <charconv>

namespace cbc::browsers {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;

constexpr std::size_t largest_page = 64 << 20;
constexpr std::size_t read_block = 32 << 10;

constexpr std::string_view get_message = "GET {} HTTP/1.1\r\nHost: {}\r\n\r\n";
constexpr std::string_view post_message =
    "POST {} HTTP/1.1\r\nHost: {}\r\nContent-Type: application/x-www-form-urlencoded\r\n"
    "Content-Length: {}\r\n\r\n{}";

std::string message_for(const Request& request, std::string_view host) {
  if (!request.form) return fmt::format(get_message, request.target, host);
  return fmt::format(post_message, request.target, host, request.form->size(), *request.form);
}

Reply reply_from(http::response<http::string_body> response) {
  Reply reply{.status = std::to_string(response.result_int()), .page = std::move(response.body())};
  const auto read_number = [&](const char* header, auto& number) {
    const auto text = response[header];
    std::from_chars(text.data(), text.data() + text.size(), number);
  };
  read_number("X-Queries", reply.queries);
  read_number("X-Query-Time", reply.query_microseconds);
  if (response.result_int() >= 400) reply.problem = "HTTP status " + reply.status;
  return reply;
}

}  // namespace

asio::awaitable<Reply> HttpClient::fetch(const Request& request, std::chrono::microseconds timeout) {
  timed_out_ = false;
  reply_began_ = false;
  deadline_.expires_after(timeout);
  deadline_.async_wait([this](boost::system::error_code) {
    // The timer may have fired just before its request finished.
    if (deadline_.expiry() > asio::steady_timer::clock_type::now()) return;
    timed_out_ = true;
    close();
  });
  if (!can_reuse()) close();
  // A server may close an idle connection just as a request leaves. Only a GET is safe to send again.
  const bool may_repeat = socket_.is_open() && !request.form;
  Reply reply = co_await attempt(request);
  if (reply.status == "error" && may_repeat && !reply_began_) reply = co_await attempt(request);
  deadline_.expires_at(asio::steady_timer::time_point::max());
  co_return reply;
}

// An idle connection has nothing to read, unless the server has closed it.
bool HttpClient::can_reuse() {
  pollfd idle{.fd = socket_.native_handle(), .events = POLLIN};
  return socket_.is_open() && ::poll(&idle, 1, 0) == 0;
}

void HttpClient::close() {
  boost::system::error_code ignored;
  socket_.close(ignored);
}

asio::awaitable<void> HttpClient::connect() {
  boost::system::error_code error;
  for (const auto& address : server_.addresses) {
    close();
    co_await socket_.async_connect(address, asio::redirect_error(asio::use_awaitable, error));
    if (!error || timed_out_) break;
  }
  if (error) throw boost::system::system_error{error};
  socket_.set_option(asio::ip::tcp::no_delay{true});
}

asio::awaitable<Reply> HttpClient::attempt(const Request& request) {
  Reply reply;
  try {
    if (!socket_.is_open()) co_await connect();
    const std::string message = message_for(request, server_.host_header);
    co_await asio::async_write(socket_, asio::buffer(message), asio::use_awaitable);
    // Buffers are taken only once the reply is here, so that thousands can wait on a slow site.
    co_await socket_.async_wait(asio::socket_base::wait_read, asio::use_awaitable);
    reply_began_ = socket_.available() > 0;
    reply = co_await receive();
  } catch (const boost::system::system_error& error) {
    close();
    reply.status = timed_out_ ? "timeout" : "error";
    reply.problem = timed_out_ ? "no reply within --timeout" : error.code().message();
  }
  co_return reply;
}

asio::awaitable<Reply> HttpClient::receive() {
  boost::beast::flat_buffer buffer;
  // Left to itself, Beast would read 512 bytes at a time.
  buffer.reserve(read_block);
  http::response_parser<http::string_body> parser;
  parser.body_limit(largest_page);
  co_await http::async_read(socket_, buffer, parser, asio::use_awaitable);
  if (!parser.keep_alive() || buffer.size() > 0) close();
  co_return reply_from(parser.release());
}

}  // namespace cbc::browsers

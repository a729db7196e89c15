#include "emulated-browsers/http_client.hpp"

#include <boost/asio/redirect_error.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <boost/asio/write.hpp>
#include <fmt/format.h>
#include <poll.h>

#include "emulated-browsers/reply_parser.hpp"
#include "support/error.hpp"

namespace cbc::browsers {
namespace {

namespace asio = boost::asio;
using Steady = std::chrono::steady_clock;

// A server does not close a connection for being idle as soon as this.
constexpr std::chrono::milliseconds hardly_idle{1};

constexpr const char* no_reply = "no reply within --timeout";
constexpr std::string_view get_message = "GET {} HTTP/1.1\r\nHost: {}\r\n{}\r\n";
constexpr std::string_view post_message =
    "POST {} HTTP/1.1\r\nHost: {}\r\n{}Content-Type: application/x-www-form-urlencoded\r\n"
    "Content-Length: {}\r\n\r\n{}";

std::string message_for(const Request& request, std::string_view host) {
  const std::string cookies = request.cookies.empty() ? "" : fmt::format("Cookie: {}\r\n", request.cookies);
  if (!request.form) return fmt::format(get_message, request.target, host, cookies);
  return fmt::format(post_message, request.target, host, cookies, request.form->size(), *request.form);
}

}  // namespace

HttpServer resolve_server(const asio::any_io_executor& executor, const Endpoint& server,
                          std::string_view flag) {
  boost::system::error_code error;
  const auto found =
      asio::ip::tcp::resolver{executor}.resolve(server.host, std::to_string(server.port), error);
  if (error)
    throw SetupError{
        fmt::format("cannot find the host '{}': {}; check {}", server.host, error.message(), flag)};
  return {server.text(), {found.begin(), found.end()}};
}

asio::awaitable<Reply> HttpClient::fetch(const Request& request, Steady::time_point deadline) {
  timed_out_ = false;
  reply_began_ = false;
  const auto now = Steady::now();
  if (now >= deadline) co_return Reply{"timeout", no_reply};
  give_up_at_ = deadline;
  if (!is_watching_) watch_deadline();
  if ((request.form || now - used_at_ > hardly_idle) && !can_reuse()) close();
  // A server may close an idle connection just as a request leaves. Only a GET is safe to send again.
  const bool may_repeat = socket_.is_open() && !request.form;
  Reply reply = co_await attempt(request);
  if (reply.status == "error" && may_repeat && !reply_began_) reply = co_await attempt(request);
  give_up_at_.reset();
  used_at_ = Steady::now();
  co_return reply;
}

// The timer is not moved for each request, but when it fires.
void HttpClient::watch_deadline() {
  is_watching_ = give_up_at_.has_value();
  if (!is_watching_) return;
  deadline_.expires_at(*give_up_at_);
  deadline_.async_wait([this](boost::system::error_code) {
    if (give_up_at_ && *give_up_at_ <= Steady::now()) {
      give_up_at_.reset();
      timed_out_ = true;
      close();
    }
    watch_deadline();
  });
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
  for (const auto& address : server_->addresses) {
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
    const std::string message = message_for(request, server_->host_header);
    const ssize_t sent =
        ::send(socket_.native_handle(), message.data(), message.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
    if (sent < std::ssize(message))
      co_await asio::async_write(socket_, asio::buffer(message) + std::max<ssize_t>(sent, 0),
                                 asio::use_awaitable);
    ReplyParser parser;
    while (!parser.is_done()) {
      co_await socket_.async_wait(asio::socket_base::wait_read, asio::use_awaitable);
      read_into(parser);
    }
    if (!parser.keep_alive() || !parser.unparsed.empty()) close();
    reply = std::move(parser.reply);
  } catch (const boost::system::system_error& error) {
    close();
    reply.status = timed_out_ ? "timeout" : "error";
    reply.problem = timed_out_ ? no_reply : error.code().message();
  }
  co_return reply;
}

// The block is on the stack, so that thousands can wait on a slow site.
void HttpClient::read_into(ReplyParser& parser) {
  std::array<char, 64 << 10> block;
  const ssize_t size = ::recv(socket_.native_handle(), block.data(), block.size(), MSG_DONTWAIT);
  if (size < 0 && (errno == EAGAIN || errno == EINTR)) return;
  if (size < 0) throw boost::system::system_error{errno, boost::system::system_category()};
  reply_began_ |= size > 0;
  parser.take({block.data(), static_cast<std::size_t>(size)});
}

}  // namespace cbc::browsers

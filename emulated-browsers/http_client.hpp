#pragma once

// Boost 1.81's awaitable.hpp needs <utility> and does not include it.
// clang-format off
#include <utility>
#include <boost/asio/awaitable.hpp>
// clang-format on

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/steady_timer.hpp>

#include <chrono>

#include "emulated-browsers/reply.hpp"
#include "emulated-browsers/visitor.hpp"
#include "support/endpoint.hpp"

namespace cbc::browsers {

class ReplyParser;

struct HttpServer {
  std::string host_header;
  std::vector<boost::asio::ip::tcp::endpoint> addresses;
};

// Throws a SetupError that names the flag.
HttpServer resolve_server(const boost::asio::any_io_executor& executor, const Endpoint& server,
                          std::string_view flag);

// One browser's connection, kept alive between requests and opened again when the server has closed it.
// It must outlive the running of its executor.
class HttpClient {
 public:
  HttpClient(const boost::asio::any_io_executor& executor, const HttpServer& server)
      : server_{&server}, socket_{executor}, deadline_{executor} {}

  // The deadline covers connecting, sending and the whole reply. It is never earlier than the one before.
  boost::asio::awaitable<Reply> fetch(const Request& request, std::chrono::steady_clock::time_point deadline);
  // Between two fetches.
  void turn_to(const HttpServer& server) {
    if (std::exchange(server_, &server) != &server) close();
  }

 private:
  bool can_reuse();
  void close();
  boost::asio::awaitable<void> connect();
  boost::asio::awaitable<Reply> attempt(const Request& request);
  void read_into(ReplyParser& parser);
  void watch_deadline();

  const HttpServer* server_;
  boost::asio::ip::tcp::socket socket_;
  boost::asio::steady_timer deadline_;
  std::optional<std::chrono::steady_clock::time_point> give_up_at_;
  std::chrono::steady_clock::time_point used_at_;
  bool is_watching_ = false;
  bool timed_out_ = false;
  bool reply_began_ = false;
};

}  // namespace cbc::browsers

#pragma once

#include <boost/asio/posix/stream_descriptor.hpp>

#include <chrono>
#include <utility>

#include "testbed/sites/connection_options.hpp"
#include "testbed/sites/hints.hpp"
#include "testbed/sites/statements.hpp"
#include "testbed/sites/task.hpp"
#include "testbed/sites/wait_meter.hpp"

namespace cbc::sites {

// A libpq connection that never blocks its thread, for one coroutine at a time. Throws DatabaseError.
class Connection {
 public:
  Connection(const boost::asio::any_io_executor& executor, const ConnectionOptions& options,
             const Statements& statements)
      : options_{options}, statements_{statements}, socket_{executor} {}

  // Connects, anew if need be, and prepares the statements in one round trip.
  Task<> open();
  Task<pq::Rows> execute(const Statement& statement, const std::vector<std::string>& parameters,
                         const Hints& hints);
  // What the queries since the last call have waited for.
  browsers::Breakdown take_waits() { return std::exchange(waits_, {}); }

  // Open, outside any transaction, and not closed by the server as far as can be told without asking.
  bool is_ready() const;
  bool in_transaction() const;
  void close();

 private:
  using Socket = boost::asio::posix::stream_descriptor;

  Task<> connect();
  Task<> prepare_statements();
  Task<> pass_on(const Hints& hints);
  void send(const Statement& statement, const std::vector<std::string>& parameters);
  Task<pq::Rows> only_result();
  void watch_socket();
  Task<> wait_to_connect(bool to_read, std::chrono::steady_clock::time_point deadline);
  Task<pq::Rows> next_result();
  void require(int succeeded) const;

  const ConnectionOptions& options_;
  const Statements& statements_;
  pq::Connection connection_;
  // A duplicate, because libpq closes its own descriptor whenever it likes.
  Socket socket_;
  Hints passed_on_;
  std::optional<WaitMeter> meter_;  // Of the query under way.
  browsers::Breakdown waits_;
};

}  // namespace cbc::sites

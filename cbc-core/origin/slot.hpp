#pragma once

#include "cbc-core/origin/decoding.hpp"
#include "cbc-core/origin/wal_watchdog.hpp"

namespace cbc::origin {

// A Slot is a temporary logical slot, and the replication connection that streams it. The slot goes with the
// connection, and nothing is ever replayed. One that keeps too much WAL is dropped, and calls throw
// TooMuchWal.
class Slot {
 public:
  // Waits, as creating a slot does, for the transactions that are now writing. `beside` is an ordinary
  // connection that was made from the same string.
  Slot(const std::string& connection_string, BlockingConnection& beside, const std::atomic<bool>& stopping);

  // Reads from the socket, for next() to hand out. Neither waits.
  void receive();
  std::optional<StreamMessage> next();
  // Now and then lets the server free the WAL up to `position`. Call it after each batch of messages,
  // and about once a second.
  void confirm(cache::Position position, TimePoint now);

  // The stream has every commit that ends past this.
  cache::Position start() const { return start_; }
  int socket() const { return PQsocket(connection_.handle()); }

 private:
  void create(const std::string& name);
  void require_no_standby_role();
  [[noreturn]] void fail() const;

  BlockingConnection& beside_;
  std::optional<WalWatchdog> watchdog_;  // It outlasts the connection, to see that the slot goes.
  BlockingConnection connection_;
  cache::Position start_ = 0;
  std::unique_ptr<char, void (*)(void*)> message_{nullptr, PQfreemem};
  cache::Position confirmed_ = 0;
  TimePoint confirm_at_;
};

// Tells whether synchronous_standby_names counts a replication connection with this one's name as a standby.
bool would_be_a_standby(BlockingConnection& database);

}  // namespace cbc::origin

#pragma once

#include <deque>
#include <functional>
#include <mutex>

#include "testbed/sites/connection.hpp"

namespace cbc::sites {

// Connections for all threads. Those who find none free are served in the order of their arrival, and hold
// no thread while they wait.
class Pool {
 public:
  Pool(const boost::asio::any_io_executor& executor, ConnectionOptions options, const Statements& statements,
       int size);

  // For opening them all, before the first is lent.
  std::deque<Connection>& connections() { return connections_; }

  Task<Connection*> borrow();
  void give_back(Connection* connection);
  // Ends the coroutines that wait. Only for when the executor has stopped.
  void drop_waiters();

 private:
  using Waiter = std::function<void(Connection*)>;

  void lend_to(Waiter waiter);

  ConnectionOptions options_;
  std::deque<Connection> connections_;
  std::mutex mutex_;
  std::vector<Connection*> free_;
  std::deque<Waiter> waiters_;
};

}  // namespace cbc::sites

#pragma once

#include <functional>
#include <initializer_list>
#include <memory>

#include "cbc-core/clock.hpp"

namespace boost::asio {
class io_context;
}

// The one layer that owns sockets and timers. Asio stays behind it.
namespace cbc::net {

// A Loop runs the events of one thread. Only post() and stop() may be called from others.
class Loop {
 public:
  Loop();
  ~Loop();

  void run();
  void stop();
  void post(std::function<void()> task);
  void on_signals(std::initializer_list<int> signals, std::function<void(int)> handler);

  boost::asio::io_context& context();

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

// A Timer calls back once for each time that it is set, and never after it has been destroyed.
class Timer {
 public:
  Timer(Loop& loop, std::function<void()> callback);
  ~Timer();

  void set(TimePoint when);

 private:
  struct Parts;
  std::shared_ptr<Parts> parts_;
};

// A SocketWatch waits on a socket that a library reads and writes. It calls back once for each wait, and
// never after it has been destroyed.
class SocketWatch {
 public:
  SocketWatch(Loop& loop, int socket, std::function<void()> callback);
  ~SocketWatch();

  void await(bool to_write);

 private:
  struct Parts;
  std::shared_ptr<Parts> parts_;
};

}  // namespace cbc::net

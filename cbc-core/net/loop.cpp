#include "cbc-core/net/loop.hpp"

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>

#include <optional>

namespace cbc::net {

namespace asio = boost::asio;
using ErrorCode = boost::system::error_code;

struct Loop::Parts {
  asio::io_context context{1};
  std::optional<asio::signal_set> signals;
  std::function<void(int)> on_signal;

  void await_signal() {
    signals->async_wait([this](ErrorCode error, int signal) {
      if (error) return;
      on_signal(signal);
      await_signal();
    });
  }
};

Loop::Loop() : parts_{std::make_unique<Parts>()} {}
Loop::~Loop() = default;

void Loop::run() {
  const auto even_when_idle = asio::make_work_guard(parts_->context);
  parts_->context.run();
}

void Loop::stop() { parts_->context.stop(); }
void Loop::post(std::function<void()> task) { asio::post(parts_->context, std::move(task)); }
asio::io_context& Loop::context() { return parts_->context; }

void Loop::on_signals(std::initializer_list<int> signals, std::function<void(int)> handler) {
  parts_->signals.emplace(parts_->context);
  for (const int signal : signals) parts_->signals->add(signal);
  parts_->on_signal = std::move(handler);
  parts_->await_signal();
}

// Most deadlines are put off or dropped long before they come, and each change of Asio's timer may cost a
// system call. So it is moved only to an earlier time, and otherwise set again when it fires.
struct Timer::Parts : std::enable_shared_from_this<Parts> {
  Parts(Loop& loop, std::function<void()> action) : timer{loop.context()}, callback{std::move(action)} {}

  void arm() {
    if (when >= armed_for) return;
    timer.expires_at(armed_for = when);
    timer.async_wait([weak = weak_from_this(), due = when](ErrorCode error) {
      const auto self = weak.lock();
      if (error || !self || self->armed_for != due) return;
      self->armed_for = never;
      if (self->when > due) return self->arm();
      self->when = never;
      self->callback();
    });
  }

  asio::steady_timer timer;
  std::function<void()> callback;
  TimePoint when = never;
  TimePoint armed_for = never;
};

Timer::Timer(Loop& loop, std::function<void()> callback)
    : parts_{std::make_shared<Parts>(loop, std::move(callback))} {}
Timer::~Timer() = default;

void Timer::set(TimePoint when) {
  parts_->when = when;
  parts_->arm();
}

struct SocketWatch::Parts {
  asio::posix::stream_descriptor socket;
  std::function<void()> callback;
};

// The watch has a descriptor of its own, because the library may close its one at any time.
SocketWatch::SocketWatch(Loop& loop, int socket, std::function<void()> callback)
    : parts_{std::make_shared<Parts>(
          Parts{{loop.context(), ::fcntl(socket, F_DUPFD_CLOEXEC, 0)}, std::move(callback)})} {}
SocketWatch::~SocketWatch() = default;

void SocketWatch::await(bool to_write) {
  using Socket = asio::posix::stream_descriptor;
  parts_->socket.async_wait(to_write ? Socket::wait_write : Socket::wait_read,
                            [weak = std::weak_ptr{parts_}](ErrorCode) {
                              if (const auto parts = weak.lock()) parts->callback();
                            });
}

}  // namespace cbc::net

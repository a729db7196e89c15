#pragma once

#include <poll.h>
#include <sys/eventfd.h>

#include <atomic>
#include <mutex>
#include <utility>

#include "cbc-core/link/messages.hpp"
#include "support/file_descriptor.hpp"

namespace cbc::origin {

// What edges have asked of the follower since it last looked. Pings that wait together share one round.
class Requests {
 public:
  struct Taken {
    std::uint64_t round = 0;  // Zero if there was no ping.
    bool thorough = false;
    bool is_forwarding = false;
    std::optional<link::BeAlert> alert;
  };

  // Returns the round that will answer it.
  std::uint64_t ping(const link::Ping& ping) {
    const std::lock_guard lock{mutex_};
    if (pending_.round == 0) pending_.round = ++rounds_;
    pending_.thorough |= ping.thorough;
    pending_.is_forwarding |= ping.is_forwarding;
    ring();
    return pending_.round;
  }

  void alert(link::BeAlert alert) {
    const std::lock_guard lock{mutex_};
    alert.may_run_ddl |= pending_.alert && pending_.alert->may_run_ddl;
    pending_.alert = alert;
    ring();
  }

  void want_images() { wants_images_ = true; }
  bool wants_images() const { return wants_images_; }

  void stop() {
    stopping_ = true;
    ring();
  }

  Taken take() {
    const std::lock_guard lock{mutex_};
    eventfd_t rings = 0;
    if (pending_.round || pending_.alert) ::eventfd_read(bell_.get(), &rings);
    return std::exchange(pending_, {});
  }

  // Readable while there is something to take, or after stop().
  int bell() const { return bell_.get(); }
  // False if it has not rung within a second.
  bool await_bell() const {
    pollfd source{bell(), POLLIN};
    return ::poll(&source, 1, 1000) != 0;
  }
  const std::atomic<bool>& stopping() const { return stopping_; }

 private:
  void ring() { ::eventfd_write(bell_.get(), 1); }

  std::mutex mutex_;
  Taken pending_;
  std::uint64_t rounds_ = 0;
  std::atomic<bool> wants_images_ = false;
  std::atomic<bool> stopping_ = false;
  FileDescriptor bell_{::eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)};
};

}  // namespace cbc::origin

#pragma once

#include <poll.h>
#include <sys/eventfd.h>

#include <atomic>
#include <mutex>
#include <utility>

#include "cbc-core/link/messages.hpp"
#include "support/file_descriptor.hpp"

// Requests go from the loop's thread to the database's, and News comes back.
namespace cbc::origin {

// News is told to the edges in the order of its fields.
struct News {
  std::optional<sql::CatalogUpdate> catalog;
  link::Progress progress;
  std::uint64_t answered_round = 0;
};

// With a ping every 400 ms, DDL that shows in no other way does so within a second.
inline constexpr std::chrono::milliseconds oldest_catalog{500};

// Requests gathers what edges have asked since it was last taken, and wakes the thread that takes it. Pings
// that wait together share one round.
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
    wake();
    return pending_.round;
  }

  void alert(link::BeAlert alert) {
    const std::lock_guard lock{mutex_};
    alert.may_run_ddl |= pending_.alert && pending_.alert->may_run_ddl;
    pending_.alert = alert;
    wake();
  }

  void want_images() { wants_images_ = true; }
  bool wants_images() const { return wants_images_; }

  void stop() {
    stopping_ = true;
    wake();
  }

  Taken take() {
    const std::lock_guard lock{mutex_};
    eventfd_t wakes = 0;
    if (pending_.round || pending_.alert) ::eventfd_read(event_.get(), &wakes);
    return std::exchange(pending_, {});
  }

  // The descriptor is readable while there is something to take, and after stop().
  int descriptor() const { return event_.get(); }
  // Returns false if it has not become so within a second.
  bool await() const {
    pollfd source{descriptor(), POLLIN};
    return ::poll(&source, 1, 1000) != 0;
  }
  const std::atomic<bool>& stopping() const { return stopping_; }

 private:
  void wake() { ::eventfd_write(event_.get(), 1); }

  std::mutex mutex_;
  Taken pending_;
  std::uint64_t rounds_ = 0;
  std::atomic<bool> wants_images_ = false;
  std::atomic<bool> stopping_ = false;
  FileDescriptor event_{::eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)};
};

}  // namespace cbc::origin

#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>

namespace cbc::session {

// ClientMemory counts what all connections hold together for their clients: requests, replies and statements.
// Once it is used up, each goes on within its least room, and streams what it would have held whole.
// Thread-safe.
class ClientMemory {
 public:
  static constexpr std::size_t least_room = 32 << 10;

  // A Share is one connection's part.
  class Share {
   public:
    explicit Share(ClientMemory& memory) : memory_{memory} {}
    Share(const Share&) = delete;
    ~Share() { set(0); }

    // Rounded, so that the threads do not meet here on every request.
    void set(std::size_t bytes) {
      bytes &= ~std::size_t{(8 << 10) - 1};
      if (bytes != bytes_) memory_.used_ += bytes - bytes_;
      bytes_ = bytes;
    }

   private:
    ClientMemory& memory_;
    std::size_t bytes_ = 0;
  };

  void set_limit(std::size_t bytes) { limit_ = bytes; }
  std::size_t limit() const { return limit_; }
  std::size_t used() const { return used_; }

  // How much one connection may hold for any one purpose. Several may ask at once, so it is never all that is
  // left.
  std::size_t room() const {
    const std::size_t limit = limit_;
    return least_room + (limit - std::min<std::size_t>(limit, used_)) / 2;
  }

  // What stays for long must leave room for replies.
  bool is_half_free() const { return used_ < limit_ / 2; }

 private:
  std::atomic<std::size_t> limit_ = 32 << 20;
  std::atomic<std::size_t> used_ = 0;
};

}  // namespace cbc::session

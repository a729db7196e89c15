#pragma once

#include <atomic>
#include <deque>

#include "cbc-core/net/channel.hpp"
#include "cbc-core/modes/on-demand/seal.hpp"
#include "cbc-core/modes/on-demand/shelf.hpp"

namespace cbc::demand {

// One thread's pipelined connection to memcached, in its text protocol. While there is none, every fetch is a
// miss at once.
class Memcached final : public Shelf {
 public:
  static constexpr std::chrono::seconds patience{1};

  Memcached(net::Loop& loop, Endpoint server, std::string_view secret);
  ~Memcached() override;

  std::shared_ptr<const Fetch> fetch(std::string_view key, const std::function<void()>& wake) override;
  void put(std::string_view key, std::string_view value, Duration ttl) override;
  void erase(std::string_view key) override;

  // May be called from any thread.
  std::uint64_t failures() const { return failures_; }

 private:
  struct Awaited {
    std::shared_ptr<Fetch> fetch;  // Null for any other command.
    std::string name;
    std::function<void()> wake;
  };

  bool takes_commands() const;
  void on_timer();
  void connect();
  void send(std::string_view command, Awaited awaited);
  void on_channel_event();
  void finish_first(std::optional<std::string_view> sealed);
  void fail(const std::string& reason);

  net::Loop& loop_;
  Endpoint server_;
  Seal seal_;
  std::shared_ptr<net::SocketChannel> channel_;
  std::deque<Awaited> awaited_;
  net::Timer timer_;
  std::string outage_;
  std::atomic<std::uint64_t> failures_ = 0;
};

}  // namespace cbc::demand

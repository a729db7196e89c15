#pragma once

#include <atomic>
#include <deque>

#include "cbc-core/modes/on-demand/storage_engine.hpp"
#include "cbc-core/net/channel.hpp"

struct evp_cipher_ctx_st;

namespace cbc::demand {

// Memcached lets in whoever reaches it. So an EntryCipher hashes keys and encrypts values with the link's
// secret, and a value that is forged, damaged or under another key is a miss.
class EntryCipher {
 public:
  explicit EntryCipher(std::string_view secret);

  // The name has only letters and digits.
  std::string name_of(std::string_view key) const;
  std::string encrypt(std::string_view name, std::string_view value);
  std::optional<std::string> decrypt(std::string_view name, std::string_view encrypted);

 private:
  bool run(bool encrypts, std::string_view nonce, std::string_view name, std::string_view input,
           char* output);

  std::string name_key_;
  std::unique_ptr<evp_cipher_ctx_st, void (*)(evp_cipher_ctx_st*)> context_;
};

// A Memcached is one thread's pipelined connection to memcached, in its text protocol. While there is none,
// every fetch is a miss at once.
class Memcached final : public StorageEngine {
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
  void finish_first(std::optional<std::string_view> encrypted);
  void fail(const std::string& reason);

  net::Loop& loop_;
  Endpoint server_;
  EntryCipher cipher_;
  std::shared_ptr<net::SocketChannel> channel_;
  std::deque<Awaited> awaited_;
  net::Timer timer_;
  std::string outage_;
  std::atomic<std::uint64_t> failures_ = 0;
};

}  // namespace cbc::demand

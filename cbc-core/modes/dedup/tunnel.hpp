#pragma once

#include <atomic>
#include <mutex>

#include "cbc-core/modes/dedup/edge_end.hpp"
#include "cbc-core/upstream/ssl_mode.hpp"

// Ganesh: every query runs at the origin, and what the edge already holds crosses the link as a hash.
namespace cbc::dedup {

// A Tunnel owns the socket of the edge's relay link, and dials again whenever it breaks. It works on the loop
// that it is given, and may be called from any thread.
class Tunnel {
 public:
  // `on_settled` is called once, when the first attempt has succeeded or failed.
  Tunnel(net::Loop& loop, Endpoint service, std::optional<net::TlsContext> tls, link::RelayTerms terms,
         SslMode sslmode, std::function<void()> on_settled);
  // It may be destroyed only after every loop has stopped.
  ~Tunnel();

  // Returns a connection to the database that begins with `packet`, for an owner on `home`. It ends with a
  // failure if there is no link.
  std::shared_ptr<net::Channel> connect(net::Loop& home, std::string packet,
                                        std::shared_ptr<net::ChannelOwner> owner);
  void purge();
  void count_login(bool is_relayed) { ++(is_relayed ? relayed_logins_ : direct_logins_); }
  Statistics statistics() const;

 private:
  class StreamChannel;

  struct User {
    net::Loop& home;
    std::weak_ptr<StreamChannel> channel;
    std::string packet;
    bool is_answered = false;
  };

  void dial();
  void on_event();
  bool read_greeting();
  void check_heartbeat();
  void report_outage(const std::string& reason);
  void lose(const std::string& reason);
  void add(StreamId id, User user);
  void open(StreamId id, User user);
  void turn_away_waiting();
  void submit(StreamId id, const Submission& submission);
  static void deliver(const User& user, Delivery delivery);
  void flush_soon();
  void flush();
  void publish();

  net::Loop& loop_;
  Endpoint service_;
  std::optional<net::TlsContext> tls_;
  link::RelayTerms terms_;
  SslMode sslmode_;
  std::function<void()> on_settled_;
  const Window::Borrowed borrowed_ = Window::make_reserve();
  std::atomic<StreamId> last_id_ = 0;
  std::atomic<std::uint64_t> relayed_logins_ = 0;
  std::atomic<std::uint64_t> direct_logins_ = 0;

  std::shared_ptr<net::SocketChannel> channel_;
  std::optional<EdgeEnd> end_;
  std::map<StreamId, User> users_;
  std::map<StreamId, User> waiting_;
  TimePoint waits_until_;
  TimePoint frame_began_at_;
  net::Timer redial_;
  net::Timer waiting_timeout_;
  net::Timer heartbeat_;
  int silent_beats_ = 0;
  bool will_flush_ = false;
  Statistics counted_;

  mutable std::mutex mutex_;
  Statistics published_;
};

}  // namespace cbc::dedup

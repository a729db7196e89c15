#pragma once

#include "cbc-core/net/channel.hpp"
#include "cbc-core/upstream/ssl_mode.hpp"

namespace cbc {

class BlockingConnection;

// An UpstreamAddress says where a PostgreSQL server is, and what TLS the way to it must have.
struct UpstreamAddress {
  Endpoint server;
  SslMode mode;
  net::TlsContext tls;
  std::string name = server.host;  // The name in its certificate.
};

// Returns the way that libpq took, with its sslmode and authorities but without its credentials.
UpstreamAddress address_of(const BlockingConnection& database);

// An Upstream is a connection to PostgreSQL that carries a client. It negotiates TLS as libpq does, and only
// then sends the client's start-up packet.
class Upstream {
 public:
  // `relayed` has been given the packet already. The address is dialled only if that fails before any answer.
  Upstream(net::Loop& loop, UpstreamAddress address, std::string packet,
           std::weak_ptr<net::ChannelOwner> owner, std::shared_ptr<net::Channel> relayed = nullptr);
  Upstream(const Upstream&) = delete;
  ~Upstream() {
    if (channel_) channel_->close();
  }

  // Returns true once the server has challenged, admitted or refused the client, or never will.
  bool advance();

  // This is empty unless the server never will.
  const std::string& failure() const { return failure_; }
  // The server has asked for no password or other proof.
  bool is_admitted_at_once() const { return is_admitted_at_once_; }
  net::Channel& channel() { return *channel_; }
  // It must not be relayed, and is of no use afterwards.
  std::shared_ptr<net::SocketChannel> release() {
    return std::static_pointer_cast<net::SocketChannel>(std::exchange(channel_, nullptr));
  }
  bool is_relayed() const { return socket_ == nullptr; }

 private:
  enum class Phase { asking_for_tls, awaiting_answer, done };

  void dial(bool with_tls);
  void read_tls_answer();
  void read_answer();
  void fail(const std::string& reason);

  net::Loop& loop_;
  UpstreamAddress address_;
  std::string packet_;
  std::weak_ptr<net::ChannelOwner> owner_;
  std::shared_ptr<net::Channel> channel_;
  net::SocketChannel* socket_ = nullptr;  // The same channel, unless it is relayed.
  Phase phase_ = Phase::awaiting_answer;
  bool may_try_other_way_ = false;
  bool is_admitted_at_once_ = false;
  std::string failure_;
};

}  // namespace cbc

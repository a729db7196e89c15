#pragma once

#include "cbc-core/edge/options.hpp"
#include "cbc-core/net/channel.hpp"
#include "cbc-core/session/conversation.hpp"

namespace cbc::edge {

// A connection to PostgreSQL that negotiates TLS as libpq does, and then sends one start-up packet.
class Upstream {
 public:
  Upstream(net::Loop& loop, Endpoint server, SslMode mode, net::TlsContext tls, std::string packet,
           std::weak_ptr<net::ChannelOwner> owner);
  Upstream(const Upstream&) = delete;
  ~Upstream() { channel_->close(); }

  // True once the server has begun to answer the packet, or never will.
  bool advance();

  // Why it never will.
  const std::string& failure() const { return failure_; }
  net::Channel& channel() { return *channel_; }
  session::Peer peer() { return {channel_->input, channel_->output}; }

 private:
  enum class Phase { asking_for_tls, awaiting_answer, done };

  void dial(bool with_tls);
  void read_tls_answer();
  void read_answer();
  void fail(const std::string& reason);

  net::Loop& loop_;
  Endpoint server_;
  SslMode mode_;
  net::TlsContext tls_;
  std::string packet_;
  std::weak_ptr<net::ChannelOwner> owner_;
  std::shared_ptr<net::Channel> channel_;
  Phase phase_ = Phase::done;
  bool may_try_other_way_;
  std::string failure_;
};

}  // namespace cbc::edge

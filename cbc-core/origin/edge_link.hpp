#pragma once

#include <list>

#include "cbc-core/link/messages.hpp"
#include "cbc-core/net/channel.hpp"

namespace cbc::origin {

// An EdgeLink is the service's end of one edge's connection. It is dropped once at most, and at the latest
// when the edge has fallen silent.
class EdgeLink : public net::ChannelOwner, public std::enable_shared_from_this<EdgeLink> {
 public:
  explicit EdgeLink(net::Loop& loop)
      : silence_{loop, [this] { shared_from_this()->drop("it fell silent"); }} {}

  void send(const link::ToEdge& message) { link::write(channel_->output, message); }
  // The reason for a refusal goes to the edge's log, and that for a drop to ours.
  void refuse(const std::string& reason);
  void drop(const std::string& reason);

  bool is_dropped() const { return is_dropped_; }
  const std::shared_ptr<net::SocketChannel>& channel() const { return channel_; }

 protected:
  // The reason is empty if the edge has left or was refused.
  virtual void on_dropped(const std::string& reason) = 0;
  void note_sign_of_life() { silence_.set(Clock::now() + std::chrono::seconds{30}); }

  std::shared_ptr<net::SocketChannel> channel_;

 private:
  net::Timer silence_;
  bool is_dropped_ = false;
};

// A GreetingReader holds each new connection until its first message says what the edge wants. It bounds
// their number.
class GreetingReader {
 public:
  // It must take the channel over, or refuse the edge.
  using OnGreeting = std::function<void(EdgeLink&, const link::ToOrigin&)>;

  GreetingReader(net::Loop& loop, std::optional<net::TlsContext> tls, OnGreeting on_greeting)
      : loop_{loop}, tls_{std::move(tls)}, on_greeting_{std::move(on_greeting)} {}
  ~GreetingReader();

  void accept(FileDescriptor socket);

 private:
  class NewLink;

  net::Loop& loop_;
  std::optional<net::TlsContext> tls_;
  OnGreeting on_greeting_;
  std::string last_rejection_;
  std::list<std::weak_ptr<EdgeLink>> links_;
};

}  // namespace cbc::origin

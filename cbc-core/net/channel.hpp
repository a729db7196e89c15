#pragma once

#include <memory>
#include <string>

#include "cbc-core/net/loop.hpp"
#include "cbc-core/net/tls.hpp"
#include "cbc-core/wire/buffer.hpp"
#include "support/endpoint.hpp"
#include "support/file_descriptor.hpp"

namespace cbc::net {

// Told when a channel has new input, has written its backlog, or has ended.
class ChannelOwner {
 public:
  virtual ~ChannelOwner() = default;
  virtual void on_channel_event() = 0;
};

// For an owner that is not shared itself, and closes the channel before it ends.
class ChannelCallback final : public ChannelOwner {
 public:
  explicit ChannelCallback(std::function<void()> callback) : callback_{std::move(callback)} {}
  void on_channel_event() override { callback_(); }

 private:
  std::function<void()> callback_;
};

// Delays is what a channel has cost its input beyond one trip for each request. A socket reports none.
struct Delays {
  std::uint64_t trips = 0;  // For pieces that were asked for again. Those that overlap count as one.
  Duration transfer{};      // From the first byte of a piece to its last.
};

// A byte stream seen as two buffers. The owner works on them and then calls pump(). The channel keeps its
// owner alive until it is closed, and never calls it from within one of these functions.
class Channel {
 public:
  virtual ~Channel() = default;

  // Writes what it can, and goes on reading only if asked to.
  virtual void pump(bool want_input) = 0;
  // Tells the peer, once the backlog is written, that nothing more will come.
  virtual void end_output() = 0;
  // Lets go of the owner, and of the socket once the backlog is written or has waited a few seconds.
  virtual void close() = 0;
  // The digest of the one that the far end showed, or empty.
  virtual std::string peer_certificate() const = 0;
  virtual Delays delays() const { return {}; }

  // Asks `produce` for more output as long as it has some and all of it can be written.
  template <typename Produce>
  void drain(Produce produce) {
    for (pump(true); backlog() == 0; pump(true)) {
      produce();
      if (output.empty()) return;
    }
  }

  std::size_t backlog() const { return output.size() + encrypted_.size(); }
  const Tls* tls() const { return tls_.get(); }
  // No more input will come.
  bool ended() const { return ended_; }
  // Why the channel broke. Empty while it works, and after a mere end of input.
  const std::string& failure() const { return failure_; }

  wire::Buffer input;
  wire::Buffer output;

 protected:
  std::unique_ptr<Tls> tls_;
  wire::Buffer encrypted_;
  bool ended_ = false;
  std::string failure_;
};

class SocketChannel : public Channel {
 public:
  // Parts are a channel with nothing to read or write, on its way to another loop.
  struct Parts {
    FileDescriptor socket;
    std::unique_ptr<Tls> tls;
  };

  static std::shared_ptr<SocketChannel> adopt(Loop& loop, Parts parts, std::shared_ptr<ChannelOwner> owner);
  static std::shared_ptr<SocketChannel> adopt(Loop& loop, FileDescriptor socket,
                                              std::shared_ptr<ChannelOwner> owner);
  // Output may be queued at once. A failure to connect ends the channel.
  static std::shared_ptr<SocketChannel> connect(Loop& loop, const Endpoint& peer,
                                                std::shared_ptr<ChannelOwner> owner);

  // Output that is already queued still goes in the clear. Input that is unread begins the handshake.
  virtual void start_tls(std::unique_ptr<Tls> tls) = 0;
  virtual void hand_to(std::shared_ptr<ChannelOwner> owner) = 0;
  // This channel is of no use afterwards.
  virtual Parts take_apart() = 0;
  // The kernel takes no more while this much waits in it to be sent. What is on its way does not count.
  virtual void limit_unsent(int bytes) = 0;
  virtual bool is_unix() const = 0;

  std::string peer_certificate() const override { return tls_ ? tls_->peer_certificate() : ""; }
};

}  // namespace cbc::net

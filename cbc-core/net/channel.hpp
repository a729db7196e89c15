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

// A byte stream seen as two buffers. The owner works on them and then calls pump(). The channel keeps its
// owner alive until it is closed, and never calls it from within one of these functions.
class Channel {
 public:
  static std::shared_ptr<Channel> adopt(Loop& loop, FileDescriptor socket,
                                        std::shared_ptr<ChannelOwner> owner);
  // Output may be queued at once. A failure to connect ends the channel.
  static std::shared_ptr<Channel> connect(Loop& loop, const Endpoint& peer,
                                          std::shared_ptr<ChannelOwner> owner);

  virtual ~Channel() = default;

  // Writes what it can, and goes on reading only if asked to.
  virtual void pump(bool want_input) = 0;
  // Output that is already queued still goes in the clear.
  virtual void start_tls(std::unique_ptr<Tls> tls) = 0;
  // Tells the peer, once the backlog is written, that nothing more will come.
  virtual void end_output() = 0;
  // Lets go of the owner, and of the socket once the backlog is written or has waited a few seconds.
  virtual void close() = 0;
  virtual bool is_unix() const = 0;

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

}  // namespace cbc::net

#include "cbc-core/net/channel.hpp"

#include <boost/asio/connect.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/post.hpp>
#include <netinet/tcp.h>

#include <array>
#include <vector>

#include "cbc-core/net/address.hpp"

namespace cbc::net {
namespace {

namespace asio = boost::asio;
using ErrorCode = boost::system::error_code;

constexpr auto longest_farewell = std::chrono::seconds{5};

// An AsioChannel is a TCP or Unix socket. Its pending operations keep it alive, so it can outlast its owner.
class AsioChannel final : public SocketChannel, public std::enable_shared_from_this<AsioChannel> {
 public:
  AsioChannel(Loop& loop, std::shared_ptr<ChannelOwner> owner)
      : loop_{loop}, socket_{loop.context()}, owner_{std::move(owner)} {}

  void adopt(FileDescriptor socket, bool is_new) {
    // The protocol given here is never looked at again.
    socket_.assign(Protocol{AF_UNSPEC, 0}, socket.release());
    connected_ = true;
    if (is_new) on_connected();
  }

  void dial(const Endpoint& peer) {
    if (peer.is_unix()) return dial({unix_address(peer)});
    ErrorCode not_numeric;
    const auto address = asio::ip::make_address(peer.host, not_numeric);
    if (!not_numeric) return dial({asio::ip::tcp::endpoint{address, peer.port}});
    const auto resolver = std::make_shared<asio::ip::tcp::resolver>(loop_.context());
    resolver->async_resolve(peer.host, std::to_string(peer.port),
                            [self = shared_from_this(), resolver](ErrorCode error, const auto& results) {
                              if (error) return self->fail(error.message());
                              std::vector<Protocol::endpoint> addresses;
                              for (const auto& result : results) addresses.emplace_back(result.endpoint());
                              if (self->owner_) self->dial(addresses);
                            });
  }

  void pump(bool want_input) override {
    want_input_ = want_input;
    if (!connected_ || !failure_.empty()) return;
    write();
    if (want_input && !reading_ && !ended_) read();
  }

  void start_tls(std::unique_ptr<Tls> tls) override {
    output.move_to(encrypted_);
    tls_ = std::move(tls);
    if (!input.empty()) take(std::exchange(input, {}).view());
  }

  void hand_to(std::shared_ptr<ChannelOwner> owner) override { owner_ = std::move(owner); }
  Parts take_apart() override {
    owner_ = nullptr;
    connected_ = false;
    return {FileDescriptor{socket_.release()}, std::move(tls_)};
  }
  void limit_unsent(int bytes) override { set_option(IPPROTO_TCP, TCP_NOTSENT_LOWAT, bytes); }
  void end_output() override { ending_output_ = true; }

  void close() override {
    const auto owner = std::move(owner_);
    pump(false);
    if (tls_ && failure_.empty()) {
      tls_->end(encrypted_);
      pump(false);
    }
    if (!writing_) return release();
    farewell_ = std::make_unique<Timer>(loop_, [this] { release(); });
    farewell_->set(Clock::now() + longest_farewell);
  }

  bool is_unix() const override {
    ErrorCode error;
    const auto address = socket_.local_endpoint(error);
    return !error && address.protocol().family() == AF_UNIX;
  }

 private:
  void dial(const std::vector<Protocol::endpoint>& addresses) {
    asio::async_connect(socket_, addresses, [self = shared_from_this()](ErrorCode error, const auto&) {
      if (error) return self->fail(error.message());
      if (!self->owner_) return self->release();
      self->on_connected();
      self->pump(self->want_input_);
    });
  }

  void on_connected() {
    connected_ = true;
    // Keepalives find a peer that vanished within two minutes. The TCP options fail on a Unix socket.
    set_option(IPPROTO_TCP, TCP_NODELAY, 1);
    set_option(SOL_SOCKET, SO_KEEPALIVE, 1);
    set_option(IPPROTO_TCP, TCP_KEEPIDLE, 60);
    set_option(IPPROTO_TCP, TCP_KEEPINTVL, 10);
    set_option(IPPROTO_TCP, TCP_KEEPCNT, 6);
  }

  void set_option(int level, int name, int value) {
    ::setsockopt(socket_.native_handle(), level, name, &value, sizeof value);
  }

  void read() {
    reading_ = true;
    socket_.async_read_some(asio::buffer(block_),
                            [self = shared_from_this()](ErrorCode error, std::size_t size) {
                              self->reading_ = false;
                              if (error && error != asio::error::eof) return self->fail(error.message());
                              self->ended_ = self->ended_ || error.failed();
                              self->take({self->block_.data(), size});
                              if (size == self->block_.size()) self->read_bulk();
                              self->notify();
                            });
  }

  // The block is small because every idle connection has one. The rest of a burst comes in one gulp.
  void read_bulk() {
    std::array<char, 60 << 10> bulk;
    const ssize_t size = ::recv(socket_.native_handle(), bulk.data(), bulk.size(), MSG_DONTWAIT);
    if (size > 0) take({bulk.data(), static_cast<std::size_t>(size)});
  }

  void take(std::string_view bytes) {
    if (!tls_) return input.append(bytes);
    const bool is_sound = tls_->decrypt(bytes, input, encrypted_);
    ended_ |= tls_->peer_has_ended();
    if (is_sound) return;
    send(encrypted_);  // The alert that says why.
    fail(tls_->failure());
  }

  void write() {
    if (tls_ && (!output.empty() || !tls_->established()) && !tls_->encrypt(output, encrypted_)) {
      return fail(tls_->failure());
    }
    if (writing_) return;
    if (!send(tls_ ? encrypted_ : output)) return await_room();
    if (backlog() == 0 && std::exchange(ending_output_, false)) ::shutdown(socket_.native_handle(), SHUT_WR);
  }

  // False if the socket is full. What a departed peer would have got is dropped; reading goes on, because
  // its last words may say why it left.
  bool send(wire::Buffer& bytes) {
    while (!bytes.empty()) {
      const ssize_t sent =
          ::send(socket_.native_handle(), bytes.data(), bytes.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
      if (sent < 0 && errno == EAGAIN) return false;
      if (sent < 0 && errno == EINTR) continue;
      if (sent < 0 && ended_) fail(std::generic_category().message(errno));
      bytes.consume(sent < 0 ? bytes.size() : sent);
    }
    return true;
  }

  void await_room() {
    writing_ = true;
    socket_.async_wait(asio::socket_base::wait_write, [self = shared_from_this()](ErrorCode error) {
      self->writing_ = false;
      if (error) return self->fail(error.message());
      self->write();
      if (self->writing_) return;
      self->owner_ ? self->notify() : self->release();
    });
  }

  void fail(const std::string& reason) {
    ended_ = true;
    if (!failure_.empty()) return;
    failure_ = reason;
    asio::post(loop_.context(), [self = shared_from_this()] { self->notify(); });
  }

  void notify() {
    if (const auto owner = owner_) owner->on_channel_event();
  }

  void release() {
    connected_ = false;
    ErrorCode ignored;
    socket_.close(ignored);
  }

  Loop& loop_;
  asio::basic_stream_socket<Protocol, asio::io_context::executor_type> socket_;
  std::shared_ptr<ChannelOwner> owner_;
  std::unique_ptr<Timer> farewell_;
  std::array<char, 4 << 10> block_;
  bool connected_ = false;
  bool want_input_ = true;
  bool reading_ = false;
  bool writing_ = false;
  bool ending_output_ = false;
};

}  // namespace

std::shared_ptr<SocketChannel> SocketChannel::adopt(Loop& loop, FileDescriptor socket,
                                                    std::shared_ptr<ChannelOwner> owner) {
  const auto channel = std::make_shared<AsioChannel>(loop, std::move(owner));
  channel->adopt(std::move(socket), true);
  return channel;
}

std::shared_ptr<SocketChannel> SocketChannel::adopt(Loop& loop, Parts parts,
                                                    std::shared_ptr<ChannelOwner> owner) {
  const auto channel = std::make_shared<AsioChannel>(loop, std::move(owner));
  channel->adopt(std::move(parts.socket), false);
  if (parts.tls) channel->start_tls(std::move(parts.tls));
  return channel;
}

std::shared_ptr<SocketChannel> SocketChannel::connect(Loop& loop, const Endpoint& peer,
                                                      std::shared_ptr<ChannelOwner> owner) {
  const auto channel = std::make_shared<AsioChannel>(loop, std::move(owner));
  channel->dial(peer);
  return channel;
}

}  // namespace cbc::net

#include "cbc-core/net/listener.hpp"

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <spdlog/spdlog.h>
#include <sys/stat.h>

#include <filesystem>
#include <set>

#include "cbc-core/net/address.hpp"
#include "support/error.hpp"

namespace cbc::net {

namespace asio = boost::asio;
using ErrorCode = boost::system::error_code;

// An Acceptor is the socket for one address of a Listener. It pauses after an error, and never gives up.
class Listener::Acceptor : public std::enable_shared_from_this<Acceptor> {
 public:
  Acceptor(Loop& loop, const Protocol::endpoint& address, std::string path)
      : acceptor_{loop.context(), address.protocol()}, pause_{loop, [this] { accept(); }} {
    acceptor_.set_option(asio::socket_base::reuse_address{true});
    if (!path.empty()) remove_if_abandoned(loop, address, path);
    acceptor_.bind(address);
    // Until this socket listens, the option would let another bind the same port.
    acceptor_.set_option(asio::socket_base::reuse_address{false});
    path_ = std::move(path);
    // As with PostgreSQL's own socket, the folder's permissions decide who may connect.
    if (!path_.empty()) ::chmod(path_.c_str(), 0777);
  }

  void start(std::function<void(FileDescriptor)> on_client) {
    on_client_ = std::move(on_client);
    acceptor_.set_option(asio::socket_base::reuse_address{true});
    acceptor_.listen();
    accept();
  }

  void stop() {
    ErrorCode ignored;
    acceptor_.close(ignored);
    if (!path_.empty()) ::unlink(path_.c_str());
  }

 private:
  static void remove_if_abandoned(Loop& loop, const Protocol::endpoint& address, const std::string& path) {
    ErrorCode error;
    Protocol::socket{loop.context()}.connect(address, error);
    if (error == asio::error::connection_refused && std::filesystem::is_socket(path)) ::unlink(path.c_str());
  }

  void accept() {
    acceptor_.async_accept([self = shared_from_this()](ErrorCode error, Protocol::socket socket) {
      if (!self->acceptor_.is_open()) return;
      if (error) {
        spdlog::warn("cannot accept a connection: {}; trying again in a second", error.message());
        return self->pause_.set(Clock::now() + std::chrono::seconds{1});
      }
      self->on_client_(FileDescriptor{socket.release()});
      self->accept();
    });
  }

  asio::basic_socket_acceptor<Protocol> acceptor_;
  Timer pause_;
  std::string path_;
  std::function<void(FileDescriptor)> on_client_;
};

namespace {

std::set<asio::ip::tcp::endpoint> addresses_of(const Endpoint& endpoint, ErrorCode& error) {
  asio::io_context context;
  const auto results = asio::ip::tcp::resolver{context}.resolve(
      endpoint.host, std::to_string(endpoint.port), asio::ip::resolver_base::numeric_service, error);
  return {results.begin(), results.end()};
}

[[noreturn]] void fail_to_listen(const Endpoint& endpoint, ErrorCode error) {
  throw SetupError{fmt::format("cannot listen on {}: {}; choose another address or port", endpoint.text(),
                               error.message())};
}

}  // namespace

Listener::Listener(Loop& loop, const Endpoint& endpoint) : endpoint_{endpoint} {
  ErrorCode error;
  const auto bind = [&](const auto& make_address, const std::string& path) {
    try {
      acceptors_.push_back(std::make_shared<Acceptor>(loop, make_address(), path));
    } catch (const boost::system::system_error& failure) {
      if (error != asio::error::address_in_use) error = failure.code();
    }
  };
  if (endpoint.is_unix()) {
    bind([&] { return unix_address(endpoint); }, socket_path(endpoint));
  } else {
    for (const auto& address : addresses_of(endpoint, error)) bind([&] { return address; }, "");
  }
  // A name may have an address of a family that this machine lacks.
  if (acceptors_.empty() || error == asio::error::address_in_use) fail_to_listen(endpoint, error);
}

Listener::~Listener() {
  for (const auto& acceptor : acceptors_) acceptor->stop();
}

void Listener::start(const std::function<void(FileDescriptor)>& on_client) {
  try {
    for (const auto& acceptor : acceptors_) acceptor->start(on_client);
  } catch (const boost::system::system_error& failure) {
    // Some kernels let two sockets bind one port all the same.
    fail_to_listen(endpoint_, failure.code());
  }
}

bool is_local(const Endpoint& endpoint) {
  if (endpoint.is_unix()) return true;
  ErrorCode error;
  const auto addresses = addresses_of(endpoint, error);
  return !error && std::all_of(addresses.begin(), addresses.end(),
                               [](const auto& address) { return address.address().is_loopback(); });
}

}  // namespace cbc::net

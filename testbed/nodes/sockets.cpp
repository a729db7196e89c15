#include "testbed/nodes/sockets.hpp"

#include <arpa/inet.h>
#include <sys/socket.h>

#include "support/system.hpp"

namespace cbc::lab {
namespace {

bool call_with_address(int (*call)(int, const sockaddr*, socklen_t), const FileDescriptor& socket,
                       const Endpoint& address) {
  sockaddr_in raw{.sin_family = AF_INET, .sin_port = htons(address.port)};
  return inet_pton(AF_INET, address.host.c_str(), &raw.sin_addr) == 1 &&
         call(socket.get(), reinterpret_cast<const sockaddr*>(&raw), sizeof raw) == 0;
}

}  // namespace

void bind_to(const FileDescriptor& socket, const Endpoint& address) {
  set_option(socket, SOL_SOCKET, SO_REUSEADDR, 1);
  if (!call_with_address(bind, socket, address)) fail_with_errno("bind to " + address.text());
}

void bind_to_own_or_any(const FileDescriptor& socket, const Endpoint& address) {
  if (call_with_address(bind, socket, address)) return;
  if (errno == EADDRNOTAVAIL && call_with_address(bind, socket, {"0.0.0.0", address.port})) return;
  fail_with_errno("bind to " + address.text());
}

void set_option(const FileDescriptor& socket, int level, int name, int value) {
  setsockopt(socket.get(), level, name, &value, sizeof value);
}

void connect_to(const FileDescriptor& socket, const Endpoint& address) {
  if (!call_with_address(connect, socket, address)) fail_with_errno("connect to " + address.text());
}

bool accepts_connections(const NetNamespace* network, const Endpoint& address) {
  return call_with_address(connect, socket_in(network, SOCK_STREAM), address);
}

ReservedPort::ReservedPort() : socket_{socket_in(nullptr, SOCK_STREAM)} {
  bind_to(socket_, address_);
  sockaddr_in bound{};
  socklen_t size = sizeof bound;
  getsockname(socket_.get(), reinterpret_cast<sockaddr*>(&bound), &size);
  address_.port = ntohs(bound.sin_port);
}

}  // namespace cbc::lab

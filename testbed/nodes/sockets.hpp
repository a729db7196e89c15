#pragma once

#include "support/endpoint.hpp"
#include "support/file_descriptor.hpp"
#include "testbed/nodes/net_namespace.hpp"

// The testbed's own addresses are all numeric IPv4.
namespace cbc::lab {

// These throw SetupError.
void bind_to(const FileDescriptor& socket, const Endpoint& address);
// Behind NAT a machine does not have the address by which others know it.
void bind_to_own_or_any(const FileDescriptor& socket, const Endpoint& address);
void connect_to(const FileDescriptor& socket, const Endpoint& address);

void set_option(const FileDescriptor& socket, int level, int name, int value);

bool accepts_connections(const NetNamespace* network, const Endpoint& address);

// A port of the host's loopback that is kept for a server yet to start. It is bound but not listened on:
// the kernel hands it to nobody else, yet lets a server that sets SO_REUSEADDR take it.
class ReservedPort {
 public:
  ReservedPort();
  const Endpoint& address() const { return address_; }

 private:
  FileDescriptor socket_;
  Endpoint address_{"127.0.0.1", 0};
};

}  // namespace cbc::lab

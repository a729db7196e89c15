#pragma once

#include <string>

#include "support/endpoint.hpp"

namespace cbc::lab {

// Who listens where, and how others get there: all that an architecture knows of the network.
class Addresses {
 public:
  virtual ~Addresses() = default;

  // An unused address for a server on `node` that its neighbours connect to.
  virtual Endpoint open_address(const std::string& node) = 0;
  // The same for a server that only the node itself connects to.
  virtual Endpoint local_address(const std::string& node) = 0;
  // The address from which the node's own connections come.
  virtual std::string source_address(const std::string& /*node*/) const { return "127.0.0.1"; }
  // What a program on `from` connects to, to reach `server` on the neighbour `to` over their link.
  virtual Endpoint route(const std::string& from, const std::string& to, const Endpoint& server) = 0;
};

}  // namespace cbc::lab

#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "cbc-core/net/loop.hpp"
#include "support/endpoint.hpp"
#include "support/file_descriptor.hpp"

namespace cbc::net {

// A Listener holds every address of an endpoint. Clients are refused until start().
class Listener {
 public:
  // Throws SetupError.
  Listener(Loop& loop, const Endpoint& endpoint);
  ~Listener();

  void start(const std::function<void(FileDescriptor)>& on_client);

 private:
  class Acceptor;
  Endpoint endpoint_;
  std::vector<std::shared_ptr<Acceptor>> acceptors_;
};

// Whether traffic to this endpoint stays on the machine.
bool is_local(const Endpoint& endpoint);

}  // namespace cbc::net

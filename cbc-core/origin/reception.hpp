#pragma once

#include <list>

#include "cbc-core/link/messages.hpp"
#include "cbc-core/net/channel.hpp"

namespace cbc::origin {

// Holds a connection to the service until its first message says what the edge wants.
class Reception {
 public:
  // Takes the channel over, or returns why the edge is refused.
  using Admit = std::function<std::optional<std::string>(const std::shared_ptr<net::SocketChannel>&,
                                                         const link::ToOrigin& greeting)>;

  Reception(net::Loop& loop, std::optional<net::TlsContext> tls, Admit admit)
      : loop_{loop}, tls_{std::move(tls)}, admit_{std::move(admit)} {}
  ~Reception();

  void accept(FileDescriptor socket);

 private:
  class Caller;

  net::Loop& loop_;
  std::optional<net::TlsContext> tls_;
  Admit admit_;
  std::string last_rejection_;
  std::list<std::weak_ptr<Caller>> callers_;
};

}  // namespace cbc::origin

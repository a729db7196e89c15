#pragma once

#include "cbc-core/edge/authentication.hpp"
#include "cbc-core/edge/context.hpp"
#include "cbc-core/upstream/upstream.hpp"

namespace cbc::edge {

struct Sockets {
  std::shared_ptr<net::SocketChannel> client;
  std::unique_ptr<Upstream> origin;
  std::unique_ptr<Upstream> standby;
};

// A Login takes a client from its first byte to the start of its session, or passes on its cancel request.
class Login {
 public:
  enum class Outcome { pending, logged_in, over };

  Login(Thread& thread, const Configuration& configuration, Sockets& sockets,
        std::weak_ptr<net::ChannelOwner> owner)
      : thread_{thread}, configuration_{configuration}, sockets_{sockets}, owner_{std::move(owner)} {}
  Login(const Login&) = delete;
  ~Login();

  // May throw Fatal.
  Outcome advance();

  const wire::Startup& startup() const { return startup_; }
  const std::string& cancel_key() const { return authentication_.cancel_key(); }

 private:
  enum class Phase { greeting, cancelling, authenticating, joining_standby };

  void greet();
  void negotiate_encryption();
  void admit();
  void cancel();
  bool authenticate();
  bool join_standby();
  std::unique_ptr<Upstream> dial_origin(SslMode mode) const;
  std::unique_ptr<Upstream> dial_standby(SslMode mode, std::string packet) const;

  Thread& thread_;
  const Configuration& configuration_;
  Sockets& sockets_;
  std::weak_ptr<net::ChannelOwner> owner_;
  Servers servers_{configuration_.options.upstream, configuration_.options.replica};
  Phase phase_ = Phase::greeting;
  wire::Startup startup_;
  Authentication authentication_;
  int negotiations_ = 0;
  bool began_with_tls_ = false;
  bool is_admitted_ = false;
};

}  // namespace cbc::edge

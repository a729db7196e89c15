#pragma once

#include "cbc-core/edge/authentication.hpp"
#include "cbc-core/edge/borrower.hpp"
#include "cbc-core/upstream/upstream.hpp"

namespace cbc::edge {

struct Sockets {
  net::Channel* to_origin() const {
    return origin ? &origin->channel() : borrower ? borrower->channel() : nullptr;
  }

  std::shared_ptr<net::SocketChannel> client;
  std::unique_ptr<Upstream> origin;  // A client has either this or a borrower.
  std::unique_ptr<Borrower> borrower;
  std::unique_ptr<Upstream> standby;
};

// A Login takes a client from its first byte to the start of its session, or passes on its cancel request.
class Login {
 public:
  enum class Outcome { pending, logged_in, over };

  // `opening` gives what the client's session sends the origin first, if it has anything that can go before
  // the login's end.
  Login(Thread& thread, const std::shared_ptr<const Configuration>& configuration, Sockets& sockets,
        std::weak_ptr<net::ChannelOwner> owner, session::Waker wake, std::function<std::string()> opening)
      : thread_{thread},
        shared_configuration_{configuration},
        configuration_{*configuration},
        sockets_{sockets},
        owner_{std::move(owner)},
        wake_{std::move(wake)},
        opening_{std::move(opening)} {}
  Login(const Login&) = delete;
  ~Login();

  // May throw Fatal.
  Outcome advance();

  const wire::Startup& startup() const { return startup_; }
  const std::string& cancel_key() const { return authentication_.cancel_key(); }
  const session::Parameters& parameters() const { return authentication_.parameters(); }

 private:
  enum class Phase { greeting, cancelling, at_edge, authenticating, joining_standby };

  void greet();
  void negotiate_encryption();
  void admit();
  sql::LoginPath choose_path(std::optional<Verifier>& verifier) const;
  void check_limits() const;
  bool log_in_at_edge();
  void relay(bool may_guess);
  Outcome count_login();
  void cancel();
  bool authenticate();
  bool join_standby();
  std::unique_ptr<Upstream> dial_origin(SslMode mode, const std::string& packet) const;
  std::unique_ptr<Upstream> dial_standby(SslMode mode, std::string packet) const;

  Thread& thread_;
  const std::shared_ptr<const Configuration>& shared_configuration_;
  const Configuration& configuration_;
  Sockets& sockets_;
  std::weak_ptr<net::ChannelOwner> owner_;
  session::Waker wake_;
  std::function<std::string()> opening_;
  Servers servers_{configuration_.options.upstream, configuration_.options.replica};
  Phase phase_ = Phase::greeting;
  wire::Startup startup_;
  Authentication authentication_;
  sql::LoginPath path_ = sql::LoginPath::at_edge;
  TimePoint admitted_at_;
  std::shared_ptr<const void> cancel_under_way_;
  bool has_sent_opening_ = false;
  bool has_guessed_ = false;
  int negotiations_ = 0;
  bool began_with_tls_ = false;
  bool is_admitted_ = false;
  bool is_logged_in_ = false;
};

}  // namespace cbc::edge

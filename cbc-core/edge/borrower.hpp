#pragma once

#include "cbc-core/edge/pool.hpp"
#include "cbc-core/session/client_session.hpp"

namespace cbc::edge {

// A Borrower is one client's dealings with the pool: its login at the edge, and then a backend for as long as
// its session needs one.
class Borrower {
 public:
  enum class Outcome { pending, admitted, relayed };

  // A Refusal is thrown to end the connection with an ErrorResponse that the origin has given.
  struct Refusal {
    std::string response;
  };

  Borrower(Thread& thread, const std::shared_ptr<const Configuration>& configuration,
           const wire::Startup& startup, std::optional<Verifier> verifier, session::Waker wake);
  Borrower(const Borrower&) = delete;
  ~Borrower();

  // Each of these may throw Fatal or Refusal. With `relayed`, the client has been told nothing.
  Outcome log_in(net::Channel& client, TimePoint now);
  void begin(session::ClientSession& session, TimePoint now);
  // True if the session has got what it was waiting for, and is to be advanced.
  bool provide(const std::shared_ptr<net::ChannelOwner>& owner, TimePoint now);
  // Gives back the backend if that is safe.
  void settle(TimePoint now);

  net::Channel* channel() const { return backend_ ? backend_->channel.get() : nullptr; }
  TimePoint deadline() const { return deadline_; }
  bool has_waited_for_origin() const { return has_waited_for_origin_; }

 private:
  bool check_proof(net::Channel& client);
  std::vector<std::string> defined_names() const;

  Pool& pool_;
  session::Gate& gate_;
  const Duration timeout_;
  const session::Waker wake_;
  const std::optional<Verifier> verifier_;
  const std::string role_;
  const std::shared_ptr<PoolClient> client_;
  TimePoint deadline_ = never;

  session::GateWait gate_wait_{gate_, wake_};
  std::optional<ScramServer> scram_;
  bool has_waited_for_origin_ = false;
  std::shared_ptr<const Greeting> greeting_;

  session::ClientSession* session_ = nullptr;
  std::shared_ptr<PooledBackend> backend_;
  bool is_pinned_ = false;
};

}  // namespace cbc::edge

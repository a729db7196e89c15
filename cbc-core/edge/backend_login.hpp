#pragma once

#include "cbc-core/edge/pool.hpp"
#include "cbc-core/session/client_session.hpp"
#include "cbc-core/upstream/upstream.hpp"

namespace cbc::edge {

// A BackendLogin opens one backend for the pool, and asks it for its settings in the login's last trip. It
// lives as long as it owns the channel.
class BackendLogin final : public net::ChannelOwner, public std::enable_shared_from_this<BackendLogin> {
 public:
  // It runs on the backend's thread. The result has it look again for credentials, or for whether it is still
  // wanted.
  static session::Waker start(Pool& pool, const std::shared_ptr<PooledBackend>& backend,
                              std::shared_ptr<const Configuration> configuration);

  BackendLogin(Pool& pool, std::shared_ptr<PooledBackend> backend,
               std::shared_ptr<const Configuration> configuration);

  void on_channel_event() override;

 private:
  session::Waker waker();
  void advance(TimePoint now);
  // These are false if the login has ended, or must wait.
  bool take(const wire::Message& message, TimePoint now);
  bool take_challenge(std::string_view body, TimePoint now);
  void finish(TimePoint now);
  void fail(const std::string& error);

  Pool& pool_;
  std::shared_ptr<PooledBackend> backend_;
  std::shared_ptr<const Configuration> configuration_;
  Thread& thread_;
  net::Timer timer_;
  std::unique_ptr<Upstream> upstream_;
  ScramClient scram_;
  std::optional<std::string> salting_;
  std::optional<Credentials> credentials_;
  bool has_begun_scram_ = false;
  bool is_server_proved_ = false;

  // A session without a client takes the probes' replies, and keeps the one order.
  wire::Buffer no_requests_;
  wire::Buffer replies_;
  std::optional<session::ClientSession> session_;
  bool is_logged_in_ = false;
  session::Parameters parameters_;
  std::string notices_;
};

}  // namespace cbc::edge

#pragma once

#include "cbc-core/edge/login.hpp"

namespace cbc::edge {

// A Connection joins one client's sockets to its login and then its session. It lives as long as its
// channels.
class Connection final : public net::ChannelOwner, public std::enable_shared_from_this<Connection> {
 public:
  static void start(Thread& thread, std::shared_ptr<const Configuration> configuration,
                    FileDescriptor socket);

  Connection(Thread& thread, std::shared_ptr<const Configuration> configuration);

  void on_channel_event() override;

  // Ends the session as soon as it is idle, or at once.
  void drain();
  void end_now();

 private:
  void log_in(TimePoint now);
  session::Waker waker();
  std::string opening();
  std::unique_ptr<session::Session> open_session(TimePoint now);
  void serve(TimePoint now);
  bool has_run_dry(TimePoint deadline);
  void pump();
  void count_memory();
  void end(const wire::Error& error) { end_with(wire::fatal_response(error)); }
  void end_with(std::string_view response);
  void close();

  Thread& thread_;
  std::shared_ptr<const Configuration> configuration_;
  net::Timer timer_;
  TimePoint login_deadline_;
  session::ClientMemory::Share memory_;
  Sockets sockets_;
  std::optional<Login> login_;
  std::unique_ptr<session::ClientSession> early_;  // It is made before the login's end, for its opening.
  std::string opening_;
  std::unique_ptr<session::Session> session_;
  session::ClientSession* pooled_ = nullptr;  // It is the session, if that borrows its backends.
  bool is_draining_ = false;
  bool has_lost_client_ = false;
  bool has_ended_requests_ = false;
};

}  // namespace cbc::edge

#pragma once

#include "cbc-core/net/channel.hpp"
#include "cbc-core/session/counters.hpp"
#include "cbc-core/session/session.hpp"

namespace cbc::edge {

// For --report-waits, a WaitReporter tells a client what its requests have waited for, in a ParameterStatus
// before a ReadyForQuery. It watches the bytes that enter and leave a session, so it serves every mode, and
// costs nothing where it is not asked for. Requests that overlap count as one.
class WaitReporter final : public session::Session {
 public:
  WaitReporter(std::unique_ptr<session::Session> watched, session::Peer client,
               std::function<const net::Channel*()> origin, const session::Counters& counters);

  TimePoint advance(TimePoint now) override;
  TimePoint timeout() const override { return watched_->timeout(); }
  std::size_t bytes() const override { return watched_->bytes(); }
  bool is_idle() const override { return watched_->is_idle(); }
  bool is_amid_message() const override { return watched_->is_amid_message(); }
  void on_client_ended() override { watched_->on_client_ended(); }

 private:
  struct Request {
    TimePoint came_at;
    net::Delays delays_before;
    std::uint64_t trips = 0;
    Duration transfer{};
    bool awaits_origin = false;
  };

  struct Totals {
    std::uint64_t trips = 0;
    Duration remote{};
    Duration transfer{};
    Duration local{};

    bool operator==(const Totals&) const = default;
  };

  net::Delays delays() const { return origin_() ? origin_()->delays() : net::Delays{}; }
  void on_origin_input(TimePoint now);
  std::optional<std::size_t> find_last_ready(std::size_t start);
  void finish_request(TimePoint now);
  void report_before(std::size_t place);

  std::unique_ptr<session::Session> watched_;
  session::Peer client_;
  std::function<const net::Channel*()> origin_;  // It gives null while the session has no backend.
  const session::Counters& counters_;

  std::optional<Request> request_;
  Totals totals_;
  std::optional<Totals> reported_;
  std::size_t unread_of_origin_ = 0;
  TimePoint origin_heard_at_;
  bool is_amid_reply_ = false;
  std::size_t left_of_output_ = 0;  // Of a message that has begun to go to the client.
};

}  // namespace cbc::edge

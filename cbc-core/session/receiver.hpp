#pragma once

#include "cbc-core/session/notifications.hpp"
#include "cbc-core/session/write.hpp"

namespace cbc::session {

// A Receiver passes the origin's replies to the client through the fence. The client's state changes only by
// what these replies say has happened, never by what was merely sent.
class Receiver {
 public:
  Receiver(const SourceContext& session, const ResultSources& sources, MissCollector& misses)
      : worker_{session.worker},
        output_{session.client.to},
        state_{session.state},
        origin_{session.origin},
        sources_{sources},
        misses_{misses},
        fence_{session, reporter_, misses},
        cancel_key_{session.cancel_key},
        notifications_{worker_.database.gate, session.wake} {}

  void advance(TimePoint now);
  void deliver_notifications(TimePoint now);
  // The client has asked for replies that have all come already, and so no probe will follow them.
  void on_late_flush(TimePoint now) { fence_.on_late_flush(now); }

  TimePoint deadline() const { return std::min(fence_.deadline(), notifications_.deadline()); }
  bool is_holding() const { return fence_.deadline() != never; }
  std::size_t bytes() const { return fence_.bytes() + notifications_.bytes(); }

 private:
  void count_wait(Duration time);
  void on_unasked(const Reply& reply, TimePoint now);
  void on_reply(const Reply& reply, TimePoint now);
  void on_first_reply(const SentMessage& sent);
  void on_error(const SentMessage& sent, const wire::Message& error, TimePoint now);
  void on_reply_to_client(const SentMessage& sent, const wire::Message& message, TimePoint now);
  bool refuse_outdated(const SentMessage& bind, TimePoint now);
  void on_ready(const wire::Message& ready, TimePoint now);
  void report_parameters();
  void on_command_complete(const SentMessage& sent, std::string_view tag);
  void on_reply_to_edge(const SentMessage& sent, const wire::Message& message);
  void on_ready_for_edge(const SentMessage& sent, char status);
  void on_settings(const SentMessage& sent);
  void on_success(const SentMessage& sent, TimePoint now);
  void on_shape(const SentMessage& sent, TimePoint now);

  Worker& worker_;
  const wire::Buffer& output_;
  ClientState& state_;
  Backend& origin_;
  const ResultSources& sources_;
  MissCollector& misses_;
  WriteReporter reporter_{worker_, state_, origin_};
  ReplyFence fence_;
  const std::string& cancel_key_;
  Notifications notifications_;

  // These are of the message that is being answered.
  bool shows_state_ = false;
  std::size_t completions_ = 0;

  std::shared_ptr<const cache::Template> waited_for_;
  bool aborts_block_ = false;  // The client has been told of an error that the origin is yet to have.
  std::string own_error_;      // The edge's last request of its own ended with this.
  std::string probed_;         // The probe under way has returned this.
};

}  // namespace cbc::session

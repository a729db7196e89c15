#pragma once

#include "cbc-core/session/acknowledgement.hpp"
#include "cbc-core/session/filler.hpp"
#include "cbc-core/session/notifications.hpp"

namespace cbc::session {

// Matches the origin's replies to the steps in flight, and keeps the session's state as the origin has it.
class Receiver {
 public:
  Receiver(Dialogue& dialogue, std::string_view cancel_key)
      : dialogue_{dialogue}, notifications_{dialogue.shared.gate, cancel_key, dialogue.wake} {}

  void advance(TimePoint now);
  void deliver_notifications(TimePoint now);
  // The client has asked for replies that have all come already, and so no probe will follow them.
  void on_late_flush(TimePoint now) { acknowledgement_.on_late_flush(now); }

  TimePoint deadline() const { return std::min(acknowledgement_.deadline(), notifications_.deadline()); }
  bool is_holding() const { return acknowledgement_.deadline() != never; }
  bool is_amid_message() const { return reader_.is_amid_message(); }
  std::size_t bytes() const { return acknowledgement_.bytes() + filler_.bytes() + notifications_.bytes(); }

 private:
  void on_reply(const wire::Message& reply, TimePoint now);
  void on_step_started(const Step& step);
  void on_error(const wire::Message& error, TimePoint now);
  void on_reply_to_client(const wire::Message& reply, TimePoint now);
  void on_ready(const wire::Message& ready, TimePoint now);
  void on_command_complete(const Step& step, std::string_view tag);
  bool refuse_outdated(TimePoint now);
  void on_reply_to_us(const wire::Message& reply);
  void on_ready_for_us(char status);
  void on_settings(const Step& step);
  void on_shape(const Step& step, TimePoint now);
  void on_step_succeeded(const Step& step, TimePoint now);
  void pop_step();

  Dialogue& dialogue_;
  ReplyReader reader_;
  Reporter reporter_{dialogue_};
  Filler filler_{dialogue_};
  Acknowledgement acknowledgement_{dialogue_, reporter_, filler_};
  Notifications notifications_;

  // Of the step at the front.
  bool has_started_ = false;
  bool shows_state_ = false;
  std::size_t completions_ = 0;

  bool aborts_block_ = false;  // The client has been told of an error that the origin is yet to have.
  std::string own_error_;      // Of the last of our own exchanges.

  std::string probed_;  // What the probe under way has returned.
};

}  // namespace cbc::session

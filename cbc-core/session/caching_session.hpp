#pragma once

#include "cbc-core/session/borrowing.hpp"
#include "cbc-core/session/idle_timeouts.hpp"
#include "cbc-core/session/receiver.hpp"
#include "cbc-core/session/sender.hpp"

namespace cbc::session {

// A client of a cache, as a state machine without sockets or clocks.
class CachingSession final : public Conversation {
 public:
  CachingSession(Worker& worker, Peer client, Peer server, std::string cancel_key, Waker wake);

  TimePoint advance(TimePoint now) override;
  bool is_idle() const override;
  bool is_amid_message() const override { return receiver_.is_amid_message(); }
  TimePoint timeout() const override { return idle_.deadline(); }
  std::size_t bytes() const override;
  void on_client_ended() override;

 private:
  using Access = LocalReplies::Access;

  bool is_origin_idle() const;
  bool is_quiet() const;
  bool take_request(TimePoint now);
  std::optional<bool> answer_here(bool is_directive, TimePoint now);
  Access access(TimePoint now);

  Dialogue dialogue_;
  LocalReplies local_{dialogue_};
  Sender sender_{dialogue_};
  std::string cancel_key_;
  Receiver receiver_{dialogue_, cancel_key_};
  Borrowing borrowing_{dialogue_, cancel_key_};
  IdleTimeouts idle_{dialogue_};
  std::optional<Gate::Pause> pause_;  // Of the request at the head of the input.
  bool has_begun_ = false;
  bool has_lost_client_ = false;
  std::size_t incomplete_size_ = 0;  // Of a request whose rest is awaited.
};

}  // namespace cbc::session

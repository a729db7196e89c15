#pragma once

#include <functional>

#include "cbc-core/session/counters.hpp"
#include "cbc-core/session/session.hpp"

namespace cbc::session {

// A PassThrough is the session of a client for which no result source can answer. It passes every byte on,
// and watches only enough to count statements and to tell when it is idle. It starts with the origin's first
// ReadyForQuery still unread.
class PassThrough final : public Session {
 public:
  // `on_input` is called before anything of the client's goes on.
  PassThrough(Peer client, Peer server, Counters& counters, std::function<void()> on_input)
      : client_{client}, server_{server}, counters_{counters}, on_input_{std::move(on_input)} {
    on_request(wire::request::sync);  // The login's ReadyForQuery is still to come.
  }

  TimePoint advance(TimePoint now) override;
  bool is_idle() const override { return unanswered_.empty() && state_ == State::ready && !in_transaction_; }
  bool is_amid_message() const override { return left_of_reply_ > 0; }

 private:
  enum class State { ready, amid_request, skipping, copying };

  void on_request(char type);
  // It needs no more of the reply's body than the first byte.
  void on_reply(const wire::Message& reply);
  void on_copy();
  void drop_until(std::size_t place, State state);

  Peer client_;
  Peer server_;
  Counters& counters_;
  std::function<void()> on_input_;
  std::size_t left_of_request_ = 0;
  std::size_t left_of_reply_ = 0;
  // The type of each message that the server has yet to answer. The end of a COPY is never the first. A count
  // would not do: the server ignores a Sync during COPY FROM, and a Query between an error and the next Sync.
  wire::Buffer unanswered_;
  State state_ = State::ready;
  bool in_transaction_ = false;
};

}  // namespace cbc::session

#pragma once

#include "cbc-core/session/idle_timeouts.hpp"
#include "cbc-core/session/receiver.hpp"
#include "cbc-core/session/route.hpp"
#include "cbc-core/session/sender.hpp"

namespace cbc::session {

// A ClientSession is the protocol engine of every mode that answers reads at the edge. It owns the client's
// state and the origin's backend, and has each request either wholly answered by its route or wholly
// forwarded.
class ClientSession final : public Session {
 public:
  ClientSession(Worker& worker, Peer client, Waker wake)
      : worker_{worker}, client_{client}, wake_{std::move(wake)} {}

  // A session begins in one of two ways. The first is for a login that the origin has yet to complete. It
  // gives what is to be sent right behind that, and then the backend with its first ReadyForQuery still
  // unread. If the backend comes first, the opening is written to it.
  std::string opening(TimePoint now);
  void begin_on(Peer origin, std::string cancel_key, std::shared_ptr<const Parameters> parameters);
  // The second is for a client that the edge has admitted, as if it had logged in to a backend in this state.
  void begin_like(const ServerState& backend, std::string cancel_key, TimePoint now);

  // Such a session borrows a backend when it must. `is_as_left` if nobody has had that one since it last did.
  bool needs_backend() const { return needs_backend_; }
  void attach(Peer origin, ServerState state, bool is_as_left, TimePoint now);
  // All but the state of sequences could follow the client to another backend.
  bool can_detach() const;
  // It would be idle, but for what cannot follow the client.
  bool is_pinned() const { return is_quiet() && !state_.has_block_at_origin() && !is_portable(); }
  ServerState detach(TimePoint now);
  // The request for which it needs one ends with this error.
  void cancel_request(const wire::Error& error);
  // The second is true once the client has sent Terminate, and the first if no backend is to hear of that.
  bool has_ended() const { return has_ended_; }
  bool has_said_goodbye() const { return has_said_goodbye_; }
  const ClientState& state() const { return state_; }

  // The sources are made from the context, and set before the first call of advance().
  SourceContext context() { return {worker_, client_, state_, origin_, cancel_key_, wake_, reach_origin_}; }
  void set_sources(ResultSources sources) { route_.set_sources(std::move(sources)); }

  TimePoint advance(TimePoint now) override;
  TimePoint timeout() const override { return idle_.deadline(); }
  std::size_t bytes() const override;
  bool is_idle() const override { return is_quiet() && client_.from.empty() && !state_.in_transaction(); }
  bool is_amid_message() const override { return origin_.is_amid_message() || route_.is_amid_message(); }
  void on_client_ended() override;

 private:
  bool is_origin_idle() const { return origin_.is_idle() && !sender_.is_streaming(); }
  bool is_quiet() const { return is_origin_idle() && !receiver_.is_holding(); }
  bool take_request(TimePoint now);
  bool has_backend() { return !(needs_backend_ = !origin_.is_attached()); }
  bool is_portable() const;
  bool fail_request(TimePoint now);
  bool leave();

  Worker& worker_;
  Peer client_;
  std::string cancel_key_;
  const Waker wake_;
  ClientState state_{worker_.database};
  Backend origin_;
  const std::function<bool()> reach_origin_ = [this] {
    if (has_backend()) sender_.restore_settings();
    return origin_.is_attached();
  };

  Route route_{worker_, client_.from};
  MissCollector misses_{worker_, state_, route_.sources()};
  Sender sender_{context(), route_.sources(), misses_};
  Receiver receiver_{context(), route_.sources(), misses_};
  IdleTimeouts idle_{state_, origin_};
  std::string failure_;  // The request that has been taken from the input ends with this ErrorResponse.
  bool is_pooled_ = false;
  bool owes_first_ready_ = false;
  bool needs_backend_ = false;
  bool is_routed_ = false;  // No source has answered the request at the head of the input.
  bool has_said_goodbye_ = false;
  bool is_leaving_ = false;
  bool has_ended_ = false;
  bool has_lost_client_ = false;
};

}  // namespace cbc::session

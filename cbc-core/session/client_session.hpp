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
  ClientSession(Worker& worker, Peer client, Peer origin, std::string cancel_key, Waker wake)
      : worker_{worker},
        client_{client},
        cancel_key_{std::move(cancel_key)},
        wake_{std::move(wake)},
        origin_{origin} {}

  // The sources are made from the context, and set before the first call of advance().
  SourceContext context() { return {worker_, client_, state_, origin_, cancel_key_, wake_}; }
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

  Worker& worker_;
  Peer client_;
  const std::string cancel_key_;
  const Waker wake_;
  ClientState state_{worker_.database};
  Backend origin_;

  Route route_{worker_, client_.from};
  MissCollector misses_{worker_, state_, route_.sources()};
  Sender sender_{context(), route_.sources()};
  Receiver receiver_{context(), route_.sources(), misses_};
  IdleTimeouts idle_{state_, origin_};
  bool has_begun_ = false;
  bool has_lost_client_ = false;
};

}  // namespace cbc::session

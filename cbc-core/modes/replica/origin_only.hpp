#pragma once

#include "cbc-core/modes/replica/witness.hpp"
#include "cbc-core/session/relay.hpp"

namespace cbc::replica {

// A client that has no standby. Its witness, if any, must still hear that it has read something.
class OriginOnly final : public session::Conversation {
 public:
  OriginOnly(session::Peer client, session::Peer origin, session::Counters& counters,
             std::unique_ptr<Witness> witness)
      : relay_{client, origin, counters}, client_{client}, witness_{std::move(witness)} {}

  TimePoint advance(TimePoint now) override {
    if (witness_ && !client_.from.empty()) witness_->on_origin();
    return relay_.advance(now);
  }
  bool is_idle() const override { return relay_.is_idle(); }
  bool is_amid_message() const override { return relay_.is_amid_message(); }

 private:
  session::Relay relay_;
  session::Peer client_;
  std::unique_ptr<Witness> witness_;
};

}  // namespace cbc::replica

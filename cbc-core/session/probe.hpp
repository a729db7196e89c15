#pragma once

#include <optional>
#include <string_view>

#include "cbc-core/cache/change.hpp"
#include "cbc-core/wire/message.hpp"

namespace cbc::session {

// What one of the edge's own messages asks the origin. `state` is a query for the three that follow it, or
// for the first two.
enum class Probe { none, shape, settings, state, snapshot, own_xid, flushed_position };

// What the probes behind a reply say of the state in which it was made.
class ProbedState {
 public:
  // `value` is in the binary format.
  void learn(Probe probe, std::optional<std::string_view> value) {
    wire::Reader reader{value.value_or("")};
    if (probe == Probe::snapshot) {
      const std::uint32_t running = reader.int32();
      reader.int64();
      xmax_ = reader.int64();
      snapshot_ = reader.ok() ? std::optional{xmax_ - running} : std::nullopt;
    } else {
      (probe == Probe::own_xid ? own_xid : position) = reader.int64();
    }
  }

  // A snapshot does not list the transaction that took it as running.
  std::optional<cache::Ended> ended() const {
    if (!snapshot_) return std::nullopt;
    return *snapshot_ - (own_xid != 0 && own_xid < xmax_);
  }

  // Keeps the transaction's id, which the next probes need not ask for again.
  void forget() {
    snapshot_.reset();
    position = 0;
  }

  std::uint64_t own_xid = 0;  // Zero if the open transaction has none, or if it is not known.
  cache::Position position = 0;

 private:
  std::optional<cache::Ended> snapshot_;
  std::uint64_t xmax_ = 0;
};

}  // namespace cbc::session

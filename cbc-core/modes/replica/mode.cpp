#include "cbc-core/edge/configuration.hpp"
#include "cbc-core/modes/replica/standby.hpp"

namespace cbc {
namespace {

class FullReplication final : public edge::RunningMode {
 public:
  session::ResultSources sources(const edge::Arrival& client) override {
    return session::in_order(
        replica::standby_source(client.session, edge::peer_on(*client.standby),
                                [standby = client.standby] { return standby->ended(); }));
  }
};

void settle(edge::Options& options, const edge::Mode& chosen) {
  edge::require(!options.replica || chosen.uses_standby, "--replica", "--mode replica");
}

}  // namespace

edge::Mode replica_mode() {
  return {
      .name = "replica", .uses_standby = true, .settle = settle, .start = edge::start_as<FullReplication>};
}

}  // namespace cbc

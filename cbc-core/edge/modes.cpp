#include "cbc-core/edge/modes.hpp"

#include "cbc-core/edge/configuration.hpp"
#include "cbc-core/modes/replica/origin_only.hpp"
#include "cbc-core/modes/replica/replica_session.hpp"
#include "cbc-core/session/caching_session.hpp"
#include "cbc-core/session/relay.hpp"
#include "support/named.hpp"

namespace cbc::edge {
namespace {

bool is_replication(const wire::Startup& startup) { return startup.parameters.contains("replication"); }

void check_content_blind(const Configuration& configuration, bool is_chosen) {
  const Options& options = configuration.options;
  require(is_chosen || options.rules.is_strict(), "a tti or max-upds", "--mode content-blind");
  require(is_chosen || options.trace_file.empty(), "--trace", "--mode content-blind");
}

}  // namespace

std::unique_ptr<session::Conversation> pass_through(Arrival arrival) {
  return std::make_unique<session::Relay>(arrival.client, arrival.origin, arrival.worker.counters);
}

std::unique_ptr<session::Conversation> caching(Arrival arrival) {
  const auto catalog = arrival.worker.shared.templates.catalog();
  const std::string& followed = catalog->globals().database;
  // Another database shares the roles and the order of commits, so its replies are fenced where any are.
  const bool is_unrelated = arrival.worker.shared.reports_writes && followed != arrival.startup.database();
  if (is_replication(arrival.startup) || (!followed.empty() && is_unrelated)) {
    return pass_through(std::move(arrival));
  }
  return std::make_unique<session::CachingSession>(arrival.worker, arrival.client, arrival.origin,
                                                   std::move(arrival.cancel_key), std::move(arrival.wake));
}

std::unique_ptr<session::Conversation> full_replication(Arrival arrival) {
  if (is_replication(arrival.startup) || !arrival.standby) {
    return std::make_unique<replica::OriginOnly>(arrival.client, arrival.origin, arrival.worker.counters,
                                                 std::move(arrival.witness));
  }
  return std::make_unique<replica::ReplicaSession>(arrival.worker, arrival.client, arrival.origin,
                                                   *arrival.standby, std::move(arrival.witness));
}

std::span<const Mode> modes() {
  static const std::array all{
      Mode{.name = "content-blind", .feed = Feed::changes, .converse = caching, .check = check_content_blind},
      Mode{.name = "pass-through", .converse = pass_through},
      Mode{.name = "replica", .uses_standby = true, .converse = full_replication},
      content_aware_mode(),
      dedup_mode(),
      on_demand_mode(),
      pages_mode(),
  };
  return all;
}

const Mode& find_mode(std::string_view name) { return find_named(modes(), "mode", name); }

}  // namespace cbc::edge

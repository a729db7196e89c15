#include "cbc-core/edge/modes.hpp"

#include "cbc-core/replica/origin_only.hpp"
#include "cbc-core/replica/replica_session.hpp"
#include "cbc-core/session/caching_session.hpp"
#include "cbc-core/session/relay.hpp"
#include "support/error.hpp"
#include "support/nearest.hpp"

namespace cbc::edge {
namespace {

bool is_replication(const wire::Startup& startup) { return startup.parameters.contains("replication"); }

std::unique_ptr<session::Conversation> pass_through(Arrival arrival) {
  return std::make_unique<session::Relay>(arrival.client, arrival.origin, arrival.worker.counters);
}

std::unique_ptr<session::Conversation> caching(Arrival arrival) {
  const auto catalog = arrival.worker.shared.templates.catalog();
  const std::string& followed = catalog->globals().database;
  if (is_replication(arrival.startup) || (!followed.empty() && followed != arrival.startup.database())) {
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

constexpr std::array all_modes{
    Mode{.name = "content-blind", .uses_origin_service = true, .converse = caching},
    Mode{.name = "pass-through", .converse = pass_through},
    Mode{.name = "replica", .uses_standby = true, .converse = full_replication},
    Mode{.name = "content-aware",
         .uses_origin_service = true,
         .uses_local_database = true,
         .converse = caching},
    Mode{.name = "dedup", .uses_relay = true, .converse = pass_through},
    // Both are for sites whose load makes heartbeats late, and promise less anyway.
    Mode{.name = "on-demand",
         .uses_origin_service = true,
         .is_on_demand = true,
         .lease = std::chrono::seconds{60},
         .converse = caching},
    Mode{.name = "pages",
         .uses_origin_service = true,
         .uses_standby = true,
         .caches_pages = true,
         .lease = std::chrono::seconds{30},
         .converse = full_replication},
};

}  // namespace

std::span<const Mode> modes() { return all_modes; }

const Mode& find_mode(std::string_view name) {
  std::vector<std::string> names;
  for (const Mode& mode : all_modes) {
    if (mode.name == name) return mode;
    names.emplace_back(mode.name);
  }
  throw SetupError{unknown_name("mode", name, names)};
}

}  // namespace cbc::edge

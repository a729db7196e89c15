#include "testbed/nodes/postgres.hpp"
#include "testbed/runner/architecture.hpp"

namespace cbc::lab {

void deploy_page_cache(Blueprint& blueprint) {
  const Settings& settings = blueprint.settings();
  // The standbys are as in full replication.
  const auto database = blueprint.add_origin_database({{"wal_level", "logical"}, {"wal_keep_size", "1GB"}});
  const auto service = blueprint.add_origin_service(database);
  for (int edge = 1; edge <= settings.edges; ++edge) {
    const auto standby = blueprint.add_standby(edge, database, {{"hot_standby_feedback", "on"}});
    Blueprint::Words flags{"--replica-db", connection_string(standby.address), "--memory",
                           std::to_string(settings.cache_bytes) + "B"};
    // One that has given a request up connects again at once.
    flags.insert(flags.end(), {"--max-browsers", std::to_string(4000 + 4 * settings.browsers)});
    flags.insert(flags.end(), settings.page_cache_flags.begin(), settings.page_cache_flags.end());
    const auto router = blueprint.add_page_cache(
        edge, {{"--upstream", database}, {"--origin", service}, {"--replica", standby}}, flags);
    blueprint.add_site(edge, router, settings.probes ? Blueprint::Words{"--probe-page"} : Blueprint::Words{});
  }
}

}  // namespace cbc::lab

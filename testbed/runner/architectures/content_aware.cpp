#include "testbed/nodes/postgres.hpp"
#include "testbed/runner/architecture.hpp"

namespace cbc::lab {

void deploy_content_aware(Blueprint& blueprint) {
  const Settings& settings = blueprint.settings();
  const auto database = blueprint.add_origin_database({{"wal_level", "logical"}});
  const auto invalidator = blueprint.add_origin_service(database);
  const std::string size = std::to_string(settings.cache_bytes) + "B";
  // The WAL does not name a write's template, so the file's lists are of no use here. With the old rows that
  // the tables then log, the rule `row` tells the same writes apart by their columns and keys.
  const std::string invalidation = settings.declares_conflicts() ? "row" : settings.invalidation;
  for (int edge = 1; edge <= settings.edges; ++edge) {
    const auto store = blueprint.add_empty_database(edge);
    // The other architectures do not promise monotonic reads, so this one does not pay for them.
    Blueprint::Words flags{"--mode",
                           "content-aware",
                           "--local-db",
                           connection_string(store.address),
                           "--monotonic=false",
                           "--local-size",
                           size,
                           "--memory",
                           size,
                           "--invalidation",
                           invalidation};
    flags.insert(flags.end(), settings.content_aware_flags.begin(), settings.content_aware_flags.end());
    const auto cache = blueprint.add_edge_proxy(edge, {{"--upstream", database}, {"--origin", invalidator}},
                                                flags, "local_fills");
    blueprint.add_site(edge, cache);
  }
}

}  // namespace cbc::lab

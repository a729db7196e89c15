#include "testbed/runner/architecture.hpp"

namespace cbc::lab {

void deploy_content_blind(Blueprint& blueprint) {
  const Settings& settings = blueprint.settings();
  const auto database = blueprint.add_origin_database({{"wal_level", "logical"}});
  const auto invalidator = blueprint.add_origin_service(database);
  for (int edge = 1; edge <= settings.edges; ++edge) {
    const auto cache =
        blueprint.add_edge_proxy(edge, {{"--upstream", database}, {"--origin", invalidator}},
                                 {"--mode", "content-blind", "--invalidation", settings.invalidation,
                                  "--memory", std::to_string(settings.cache_bytes) + "B"},
                                 "misses");
    blueprint.add_site(edge, cache);
  }
}

}  // namespace cbc::lab

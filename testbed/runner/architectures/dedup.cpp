#include "testbed/runner/architecture.hpp"

namespace cbc::lab {

void deploy_dedup(Blueprint& blueprint) {
  const Settings& settings = blueprint.settings();
  const auto database = blueprint.add_origin_database({});
  const auto relay = blueprint.add_origin_service(database, {"--changes", "none"});
  Blueprint::Words flags{"--mode", "dedup", "--memory", std::to_string(settings.cache_bytes) + "B"};
  flags.insert(flags.end(), settings.dedup_flags.begin(), settings.dedup_flags.end());
  for (int edge = 1; edge <= settings.edges; ++edge) {
    blueprint.add_site(edge, blueprint.add_edge_proxy(edge, {{"--upstream", database}, {"--origin", relay}},
                                                      flags, "dedup_reply_bytes"));
  }
}

}  // namespace cbc::lab

#include "testbed/runner/architecture.hpp"

namespace cbc::lab {

void deploy_full_replication(Blueprint& blueprint) {
  // A standby that falls behind must still find its WAL, and must not cancel the site's queries.
  const auto database = blueprint.add_origin_database({{"wal_keep_size", "1GB"}});
  for (int edge = 1; edge <= blueprint.settings().edges; ++edge) {
    const auto standby = blueprint.add_standby(edge, database, {{"hot_standby_feedback", "on"}});
    const auto router = blueprint.add_edge_proxy(edge, {{"--upstream", database}, {"--replica", standby}},
                                                 {"--mode", "replica"}, "replica_reads");
    blueprint.add_site(edge, router);
  }
}

}  // namespace cbc::lab

#include "testbed/runner/architecture.hpp"

#include "support/named.hpp"

namespace cbc::lab {

const std::vector<Architecture>& architectures() {
  static const std::vector<Architecture> table{
      {"edge-computing", "The site at the edge, every query at the origin", deploy_edge_computing},
      {"full-replication", "Reads from a hot standby at the edge, writes at the origin",
       deploy_full_replication},
      {"content-aware", "Partial tables in a PostgreSQL at the edge, behind a containment check",
       deploy_content_aware},
      {"content-blind", "A cache of query results at the edge, invalidated by the origin",
       deploy_content_blind},
      {"dedup", "Every query at the origin; rows that the edge holds come back as digests", deploy_dedup},
      {"on-demand", "A cache with a TTL that comes on under load, and spare edges that rescue a site",
       deploy_on_demand},
      {"page-cache", "A cache of pages before a site that reads from a hot standby", deploy_page_cache},
      {"pass-through", "Edge computing through a proxy that does nothing, as a baseline",
       deploy_pass_through},
  };
  return table;
}

std::vector<std::string> architecture_names() { return names_in(architectures()); }

Deployment deploy(const std::string& architecture, const Settings& settings, Addresses& addresses,
                  const std::filesystem::path& folder) {
  Blueprint blueprint{settings, addresses, folder};
  find_named(architectures(), "architecture", architecture).deploy(blueprint);
  if (settings.origin_browsers > 0) blueprint.add_origin_site();
  return blueprint.deployment();
}

}  // namespace cbc::lab

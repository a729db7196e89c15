#include "testbed/runner/architecture.hpp"
#include "testbed/runner/installation.hpp"
#include "testbed/sites/workloads.hpp"

namespace cbc::lab {
namespace {

Blueprint::Words cache_flags(const Settings& settings) {
  Blueprint::Words flags{"--mode",         "content-blind",
                         "--invalidation", settings.invalidation,
                         "--memory",       std::to_string(settings.cache_bytes) + "B"};
  const auto add = [&](bool is_set, const std::string& flag, const std::string& value) {
    if (is_set) flags.insert(flags.end(), {flag, value});
  };
  add(settings.tti.count() > 0, "--tti", std::to_string(settings.tti.count()) + "us");
  add(settings.max_upds > 0, "--max-upds", std::to_string(settings.max_upds));
  add(settings.cache_entries > 0, "--max-entries", std::to_string(settings.cache_entries));
  add(!settings.replacement.empty(), "--replacement", settings.replacement);
  flags.insert(flags.end(), settings.content_blind_flags.begin(), settings.content_blind_flags.end());
  if (settings.dedup) {
    flags.emplace_back("--dedup");
    flags.insert(flags.end(), settings.dedup_flags.begin(), settings.dedup_flags.end());
  }
  return flags;
}

std::string templates_of_site(const Settings& settings) {
  return settings.declares_conflicts() ? sites::declared_templates(settings.workload, data_root())
                                       : sites::templates_of_writes(settings.workload);
}

}  // namespace

void deploy_content_blind(Blueprint& blueprint) {
  const Settings& settings = blueprint.settings();
  const bool decodes = settings.changes == "wal";
  const auto database = blueprint.add_origin_database({{"wal_level", decodes ? "logical" : "replica"}});
  Blueprint::Words service_flags{"--changes", settings.changes};
  if (settings.dedup) service_flags.insert(service_flags.end(), {"--relay", "passwords"});
  const auto invalidator = blueprint.add_origin_service(database, service_flags);
  for (int edge = 1; edge <= settings.edges; ++edge) {
    Blueprint::Words flags = cache_flags(settings);
    if (settings.recommends)
      flags.insert(flags.end(), {"--template-counters", blueprint.add_template_counters(edge)});
    if (!decodes && !settings.is_own()) {
      const auto file = blueprint.add_input("templates.toml", templates_of_site(settings));
      flags.insert(flags.end(), {"--templates", file});
    }
    if (settings.trace || settings.simulation)
      flags.insert(flags.end(), {"--trace", blueprint.add_trace(edge)});
    const auto cache = blueprint.add_edge_proxy(edge, {{"--upstream", database}, {"--origin", invalidator}},
                                                flags, "misses");
    blueprint.add_site(edge, cache);
  }
}

}  // namespace cbc::lab

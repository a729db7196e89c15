#include <algorithm>

#include "testbed/runner/parameter.hpp"

namespace cbc::lab {
namespace {

// Makes parameters that are the edge's flag of the same name.
auto passed_on_in(std::vector<std::string> Settings::*flags) {
  return [flags](const std::string& name, void (*check)(const TomlValue&)) {
    std::string flag = "--" + name;
    std::replace(flag.begin(), flag.end(), '_', '-');
    return Parameter{name, Scope::run, "", [=](Settings& settings, const TomlValue& value) {
                       check(value);
                       (settings.*flags).push_back(flag + "=" + value.scalar_text());
                     }};
  };
}

std::vector<Parameter> content_blind_parameters() {
  using S = Settings&;
  using V = const TomlValue&;
  return {
      {"changes", Scope::run, "",
       [](S s, V v) {
         s.changes = v.one_of("source", {"wal", "templates"});
       }},
      {"tti", Scope::run, "", time_span(&Settings::tti, "0s", "24h")},
      {"max_upds", Scope::run, "", whole_number(&Settings::max_upds, 0, 1'000'000'000)},
      passed_on_in(&Settings::content_blind_flags)("lease",
                                                   [](V v) { between(v, parse_duration, "100ms", "1h"); }),
      {"cache_entries", Scope::run, "", whole_number(&Settings::cache_entries, 1, 1'000'000'000)},
      {"replacement", Scope::run, "", [](S s, V v) { s.replacement = v.one_of("policy", policy_names()); }},
      {"trace", Scope::experiment, "", [](S s, V v) { s.trace = v.boolean(); }},
  };
}

std::vector<Parameter> dedup_parameters() {
  using V = const TomlValue&;
  const auto passed_on = passed_on_in(&Settings::dedup_flags);
  return {
      {"dedup", Scope::run, "", [](Settings& s, V v) { s.dedup = v.boolean(); }},
      passed_on("chunking",
                [](V v) {
                  v.one_of("method", {"rows", "rabin", "none"});
                }),
      passed_on("compression",
                [](V v) {
                  v.one_of("method", {"none", "zstd", "zstd-long"});
                }),
      passed_on("rabin_average", [](V v) { between(v, parse_bytes, "64B", "64KiB"); }),
      passed_on("rabin_minimum", [](V v) { between(v, parse_bytes, "64B", "64KiB"); }),
  };
}

std::vector<Parameter> content_aware_parameters() {
  using V = const TomlValue&;
  const auto passed_on = passed_on_in(&Settings::content_aware_flags);
  return {
      passed_on("top_n", [](V v) { v.boolean(); }),
      passed_on("containment",
                [](V v) {
                  v.one_of("checker", {"template", "general"});
                }),
      passed_on("local_queries", [](V v) { v.integer(1, 1'000'000'000); }),
      passed_on("cleaning", [](V v) { v.boolean(); }),
      passed_on("high_watermark", [](V v) { between(v, parse_percentage, "1%", "100%"); }),
      passed_on("low_watermark", [](V v) { between(v, parse_percentage, "1%", "100%"); }),
  };
}

std::vector<Parameter> on_demand_parameters() {
  using V = const TomlValue&;
  const auto passed_on = passed_on_in(&Settings::on_demand_flags);
  return {
      {"storage", Scope::run, "",
       [](Settings& s, V v) {
         s.storage = v.one_of("storage", {"process", "memcached", "shared-memcached"});
       }},
      passed_on("ttl", [](V v) { between(v, parse_duration, "1ms", "24h"); }),
      passed_on("local_invalidation", [](V v) { v.boolean(); }),
      passed_on("caching",
                [](V v) {
                  v.one_of("value", {"by-load", "always", "never"});
                }),
      passed_on("high_load", [](V v) { between(v, parse_percentage, "1%", "100%"); }),
      passed_on("low_load", [](V v) { between(v, parse_percentage, "1%", "100%"); }),
      passed_on("calm_time", [](V v) { between(v, parse_duration, "0s", "24h"); }),
  };
}

std::vector<Parameter> page_cache_parameters() {
  using V = const TomlValue&;
  const auto passed_on = passed_on_in(&Settings::page_cache_flags);
  return {
      passed_on("query_types",
                [](V v) {
                  if (v.scalar_text() != "adaptive") v.integer(0, 10'000);
                }),
      passed_on("min_cycle", [](V v) { between(v, parse_duration, "1ms", "10s"); }),
  };
}

}  // namespace

std::vector<Parameter> architecture_parameters() {
  std::vector<Parameter> all;
  for (const auto group : {content_blind_parameters, content_aware_parameters, dedup_parameters,
                           on_demand_parameters, page_cache_parameters}) {
    for (Parameter& parameter : group()) all.push_back(std::move(parameter));
  }
  return all;
}

}  // namespace cbc::lab

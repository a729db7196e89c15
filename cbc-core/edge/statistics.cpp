#include "cbc-core/edge/statistics.hpp"

#include <fmt/format.h>

#include <numeric>

namespace cbc::edge {

std::uint64_t Statistics::uncacheable() const {
  return std::accumulate(by_reason.begin(), by_reason.end(), std::uint64_t{0}) -
         forwarded(sql::Reason::none) - forwarded(sql::Reason::write) - forwarded(sql::Reason::utility);
}

std::string counters_row(const Statistics& now, std::int64_t unix_microseconds) {
  return fmt::format("{},{},{},{},{},{},{},{},{},{}", unix_microseconds, now.hits, now.misses(),
                     now.uncacheable(), now.forwarded(sql::Reason::write), now.replica_reads,
                     now.store.invalidations, now.store.evictions, now.store.entries, now.store.bytes);
}

std::string prometheus_metrics(const Statistics& now) {
  std::string text;
  const auto declare = [&](std::string_view name, std::string_view help) {
    text += fmt::format("# HELP cbc_{0} {1}\n# TYPE cbc_{0} {2}\n", name, help,
                        name.ends_with("_total") ? "counter" : "gauge");
  };
  const auto add = [&](std::string_view name, std::uint64_t value, std::string_view help) {
    declare(name, help);
    text += fmt::format("cbc_{} {}\n", name, value);
  };
  add("hits_total", now.hits, "Statements answered from the cache.");
  add("misses_total", now.misses(), "Cacheable statements answered by the origin.");
  add("shared_misses_total", now.shared_misses, "Misses that shared another client's trip.");
  declare("forwarded_total", "Statements that could not use the cache.");
  for (std::size_t reason = 1; reason < now.by_reason.size(); ++reason) {
    text += fmt::format("cbc_forwarded_total{{reason=\"{}\"}} {}\n", sql::reason_names[reason],
                        now.by_reason[reason]);
  }
  add("replica_reads_total", now.replica_reads, "Statements answered by the standby.");
  add("lagging_writes_total", now.lagging_writes,
      "Writes acknowledged ahead of their invalidations, which paused hits.");
  add("invalidations_total", now.store.invalidations, "Entries removed because of a change.");
  add("evictions_total", now.store.evictions, "Entries removed to make room.");
  add("entries", now.store.entries, "Entries in the cache.");
  add("cache_bytes", now.store.bytes, "Memory that the entries take.");
  add("cache_limit_bytes", now.memory_limit, "Memory that the entries may take.");
  add("clients", now.clients, "Clients that are connected.");
  add("caching", now.is_caching, "1 while hits may be served.");
  return text;
}

}  // namespace cbc::edge

// The counters in Prometheus's text format.
#include <fmt/format.h>

#include "cbc-core/edge/statistics.hpp"

namespace cbc::edge {
namespace {

void add_disk_metrics(Metrics& out, const Statistics::Disk& disk) {
  out.add("disk_hits_total", disk.hits, "Hits that were read from the disk tier.");
  out.add("disk_evictions_total", disk.store.evictions, "Results removed from it to make room.");
  out.add("disk_failures_total", disk.failures,
          "Results given up because a file could not be written or read.");
  out.add("disk_entries", disk.store.entries, "Results on disk.");
  out.add("disk_bytes", disk.store.bytes, "Space that they take.");
}

}  // namespace

void Metrics::declare(std::string_view name, std::string_view help) {
  text += fmt::format("# HELP cbc_{0} {1}\n# TYPE cbc_{0} {2}\n", name, help,
                      name.ends_with("_total") ? "counter" : "gauge");
}

std::string prometheus_metrics(const Statistics& now) {
  Metrics out;
  out.add("hits_total", now.hits, "Statements answered from the cache.");
  out.add("misses_total", now.misses, "Cacheable statements answered by the origin.");
  out.add("shared_misses_total", now.shared_misses, "Misses that shared another client's trip.");
  out.declare("forwarded_total", "Statements that could not use the cache.");
  for (std::size_t reason = 1; reason < now.by_reason.size(); ++reason) {
    out.text += fmt::format("cbc_forwarded_total{{reason=\"{}\"}} {}\n", sql::reason_names[reason],
                            now.by_reason[reason]);
  }
  out.add("replica_reads_total", now.replica_reads, "Statements answered by the standby.");
  out.add("lagging_writes_total", now.lagging_writes,
          "Writes acknowledged ahead of their invalidations, which paused hits.");
  out.add("lagging_reads_total", now.lagging_reads, "Other replies of the origin that paused hits likewise.");
  out.add("invalidations_total", now.store.invalidations, "Entries removed because of a change.");
  out.add("evictions_total", now.store.evictions, "Entries removed to make room.");
  out.add("entries", now.store.entries, "Entries in the cache.");
  out.add("cache_bytes", now.store.bytes, "Memory that the entries take.");
  out.add("cache_limit_bytes", now.memory_limit, "Memory that the entries may take.");
  out.add("clients", now.clients, "Clients that are connected.");
  out.add("client_bytes", now.client_bytes, "Memory that their requests, replies and statements take.");
  out.add("client_limit_bytes", now.client_limit, "Past this, each client goes on within a small allowance.");
  out.add("template_bytes", now.template_bytes, "Memory that the templates take.");
  out.add("catalog_bytes", now.catalog_bytes, "Memory that the copy of the catalog's relations takes.");
  out.add("caching", now.is_caching, "1 while hits may be served.");
  if (now.disk) add_disk_metrics(out, *now.disk);
  return out.text + now.metrics.text;
}

}  // namespace cbc::edge

// The counters in Prometheus's text format.
#include <fmt/format.h>

#include "cbc-core/edge/statistics.hpp"

namespace cbc::edge {
namespace {

struct Metrics {
  void declare(std::string_view name, std::string_view help) {
    text += fmt::format("# HELP cbc_{0} {1}\n# TYPE cbc_{0} {2}\n", name, help,
                        name.ends_with("_total") ? "counter" : "gauge");
  }

  template <typename Number>
  void add(std::string_view name, Number value, std::string_view help) {
    declare(name, help);
    text += fmt::format("cbc_{} {}\n", name, +value);
  }

  std::string text;
};

double seconds_in(Duration time) { return std::chrono::duration<double>{time}.count(); }

void add_metrics_of_modes(Metrics& out, const Statistics& now) {
  if (const auto& disk = now.disk) {
    out.add("disk_hits_total", disk->hits, "Hits that were read from the disk tier.");
    out.add("disk_evictions_total", disk->store.evictions, "Results removed from it to make room.");
    out.add("disk_failures_total", disk->failures,
            "Results given up because a file could not be written or read.");
    out.add("disk_entries", disk->store.entries, "Results on disk.");
    out.add("disk_bytes", disk->store.bytes, "Space that they take.");
  }
  if (const auto& local = now.local) {
    out.add("local_up", local->is_open, "1 while the local database is in use.");
    out.add("local_hits_total", local->hits, "Hits that ran on the local database.");
    out.add("local_fills_total", local->fills, "Misses whose rows were merged into it.");
    out.add("local_queries", local->queries, "Cached queries whose rows it has.");
    out.add("local_bytes", local->bytes, "Space that those queries and its rows take.");
    out.add("suspended_tables", local->suspended_tables, "Tables that change too fast to be copied.");
  }
  if (const auto& relay = now.relay) {
    out.add("dedup_up", relay->outage.empty(), "1 while there is a relay link.");
    out.add("dedup_reply_bytes_total", relay->reply_bytes, "Bytes of the replies that were relayed.");
    out.add("dedup_link_bytes_total", relay->link_bytes, "Bytes that came down the link for them.");
    out.add("dedup_whole_hits_total", relay->whole_hits, "Results that came as one digest.");
    out.add("dedup_fragment_hits_total", relay->fragment_hits,
            "Fragments of other results that came as digests.");
    out.add("dedup_fetches_total", relay->fetches,
            "Round trips for what the edge was wrongly thought to hold.");
    out.add("dedup_bytes", relay->store_bytes, "Memory that the fragments take.");
    out.add("dedup_relayed_logins_total", relay->relayed_logins,
            "Clients that logged in over the relay link.");
    out.add("dedup_direct_logins_total", relay->direct_logins, "Clients that logged in past it.");
  }
  if (const auto& demand = now.on_demand) {
    out.add("load_percent", demand->load_percent, "Use of the busiest resource.");
    out.add("rescuers", demand->rescuers.size(), "Edges that take a share of this site's browsers.");
    out.add("rescuing", demand->state == demand::State::rescue, "1 while this edge rescues another.");
    if (demand->memcached_failures)
      out.add("memcached_failures_total", *demand->memcached_failures, "Connections to it that failed.");
  }
  if (const auto& pages = now.pages) {
    out.add("uncacheable_pages_total", pages->uncacheable, "Replies that could not be stored.");
    out.add("polling_queries_total", pages->polling_queries, "Polling queries sent to the replica.");
    out.add("query_types", pages->known_types, "Query types that pages have used.");
    out.add("cached_query_types", pages->cached_types, "Those whose pages are stored.");
    out.add("response_seconds", seconds_in(pages->response_time), "Recent response time of the site.");
    out.add("cycle_seconds", seconds_in(pages->cycle), "Recent length of the invalidation cycle.");
    out.add("assured_freshness_seconds", seconds_in(pages->assured_freshness()), "The longer of the two.");
  }
}

}  // namespace

std::string prometheus_metrics(const Statistics& now) {
  Metrics out;
  out.add("hits_total", now.hits, "Statements answered from the cache.");
  out.add("misses_total", now.misses(), "Cacheable statements answered by the origin.");
  out.add("shared_misses_total", now.shared_misses, "Misses that shared another client's trip.");
  out.declare("forwarded_total", "Statements that could not use the cache.");
  for (std::size_t reason = 1; reason < now.by_reason.size(); ++reason) {
    out.text += fmt::format("cbc_forwarded_total{{reason=\"{}\"}} {}\n", sql::reason_names[reason],
                            now.by_reason[reason]);
  }
  out.add("replica_reads_total", now.replica_reads, "Statements answered by the standby.");
  out.add("lagging_writes_total", now.lagging_writes,
          "Writes acknowledged ahead of their invalidations, which paused hits.");
  out.add("invalidations_total", now.store.invalidations, "Entries removed because of a change.");
  out.add("evictions_total", now.store.evictions, "Entries removed to make room.");
  out.add("entries", now.store.entries, "Entries in the cache.");
  out.add("cache_bytes", now.store.bytes, "Memory that the entries take.");
  out.add("cache_limit_bytes", now.memory_limit, "Memory that the entries may take.");
  out.add("clients", now.clients, "Clients that are connected.");
  out.add("caching", now.is_caching, "1 while hits may be served.");
  add_metrics_of_modes(out, now);
  return out.text;
}

}  // namespace cbc::edge

#include "cbc-core/edge/statistics.hpp"

#include <fmt/format.h>

#include <numeric>

namespace cbc::edge {
namespace {

auto counters_of(const Statistics& now, std::int64_t unix_microseconds, std::size_t columns) {
  const aware::Statistics local = now.local.value_or(aware::Statistics{});
  std::vector<std::pair<std::string, std::uint64_t>> counters{
      {"unix_us", unix_microseconds},
      {"hits", now.hits},
      {"misses", now.misses()},
      {"uncacheable", now.uncacheable()},
      {"writes", now.forwarded(sql::Reason::write)},
      {"replica_reads", now.replica_reads},
      {"invalidations", now.store.invalidations},
      {"evictions", now.store.evictions},
      {"entries", now.store.entries},
      {"bytes", now.store.bytes},
      {"local_hits", local.hits},
      {"local_fills", local.fills},
  };
  for (std::size_t i = 0; i < now.by_category.size(); ++i) {
    const std::string name{cache::category_names[i]};
    const auto& [hits, misses, microseconds] = now.by_category[i];
    counters.insert(counters.end(),
                    {{name + "_hits", hits}, {name + "_misses", misses}, {name + "_us", microseconds}});
  }
  const dedup::Statistics relay = now.relay.value_or(dedup::Statistics{});
  counters.insert(counters.end(), {{"dedup_reply_bytes", relay.reply_bytes},
                                   {"dedup_link_bytes", relay.link_bytes},
                                   {"dedup_fetches", relay.fetches}});
  counters.resize(std::min(columns, counters.size()));
  return counters;
}

}  // namespace

std::uint64_t Statistics::uncacheable() const {
  return std::accumulate(by_reason.begin(), by_reason.end(), std::uint64_t{0}) -
         forwarded(sql::Reason::none) - forwarded(sql::Reason::write) - forwarded(sql::Reason::utility);
}

void Statistics::add(const session::Counters& of_thread) {
  hits += of_thread.hits.get();
  shared_misses += of_thread.shared_misses.get();
  replica_reads += of_thread.replica_reads.get();
  for (std::size_t i = 0; i < by_reason.size(); ++i) by_reason[i] += of_thread.by_reason[i].get();
  for (std::size_t i = 0; i < by_category.size(); ++i) {
    by_category[i].hits += of_thread.by_category[i].hits.get();
    by_category[i].misses += of_thread.by_category[i].misses.get();
    by_category[i].microseconds += of_thread.by_category[i].microseconds.get();
  }
}

void Statistics::add(const aware::Statistics& of_local_database) {
  local = of_local_database;
  store += {local->queries, local->bytes, local->evictions, local->invalidations};
  memory_limit += local->limit;
}

std::string counters_header(std::size_t columns) {
  std::string line;
  for (const auto& [name, value] : counters_of({}, 0, columns)) line += fmt::format(",{}", name);
  return line.substr(1);
}

std::string counters_row(const Statistics& now, std::int64_t unix_microseconds, std::size_t columns) {
  std::string line;
  for (const auto& [name, value] : counters_of(now, unix_microseconds, columns))
    line += fmt::format(",{}", value);
  return line.substr(1);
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
  if (const auto& disk = now.disk) {
    add("disk_hits_total", disk->hits, "Hits that were read from the disk tier.");
    add("disk_evictions_total", disk->store.evictions, "Results removed from it to make room.");
    add("disk_failures_total", disk->failures,
        "Results given up because a file could not be written or read.");
    add("disk_entries", disk->store.entries, "Results on disk.");
    add("disk_bytes", disk->store.bytes, "Space that they take.");
  }
  if (const auto& local = now.local) {
    add("local_up", local->is_open, "1 while the local database is in use.");
    add("local_hits_total", local->hits, "Hits that ran on the local database.");
    add("local_fills_total", local->fills, "Misses whose rows were merged into it.");
    add("local_queries", local->queries, "Cached queries whose rows it has.");
    add("local_bytes", local->bytes, "Space that those queries and its rows take.");
    add("suspended_tables", local->suspended_tables, "Tables that change too fast to be copied.");
  }
  if (const auto& relay = now.relay) {
    add("dedup_up", relay->outage.empty(), "1 while there is a relay link.");
    add("dedup_reply_bytes_total", relay->reply_bytes, "Bytes of the replies that were relayed.");
    add("dedup_link_bytes_total", relay->link_bytes, "Bytes that came down the link for them.");
    add("dedup_whole_hits_total", relay->whole_hits, "Results that came as one digest.");
    add("dedup_fragment_hits_total", relay->fragment_hits,
        "Fragments of other results that came as digests.");
    add("dedup_fetches_total", relay->fetches, "Round trips for what the edge was wrongly thought to hold.");
    add("dedup_bytes", relay->store_bytes, "Memory that the fragments take.");
    add("dedup_relayed_logins_total", relay->relayed_logins, "Clients that logged in over the relay link.");
    add("dedup_direct_logins_total", relay->direct_logins, "Clients that logged in past it.");
  }
  return text;
}

}  // namespace cbc::edge

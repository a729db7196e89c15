#include "cbc-core/edge/statistics.hpp"

#include <fmt/format.h>

#include <numeric>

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

void add_origin_waits(Metrics& out, const Statistics& now) {
  const auto& bounds = session::Latencies::bounds;
  out.text +=
      "# HELP cbc_origin_wait_seconds Time from forwarding a request until its last reply.\n"
      "# TYPE cbc_origin_wait_seconds histogram\n";
  std::uint64_t count = 0;
  for (std::size_t i = 0; i < now.origin_waits.size(); ++i) {
    out.text += fmt::format("cbc_origin_wait_seconds_bucket{{le=\"{}\"}} {}\n",
                            i < bounds.size() ? fmt::to_string(bounds[i] / 1e6) : "+Inf",
                            count += now.origin_waits[i]);
  }
  out.text += fmt::format("cbc_origin_wait_seconds_sum {:.6f}\ncbc_origin_wait_seconds_count {}\n",
                          now.origin_microseconds / 1e6, count);
}

void add_login_metrics(Metrics& out, const Statistics& now) {
  out.declare("logins_total", "Logins, by where they were checked or why the origin had to.");
  for (std::size_t path = 0; path < now.logins.size(); ++path)
    out.text += fmt::format("cbc_logins_total{{path=\"{}\"}} {}\n", sql::login_path_names[path],
                            now.logins[path].count);
  out.declare("login_seconds_total", "Time that they took, from the start-up packet on.");
  for (std::size_t path = 0; path < now.logins.size(); ++path)
    out.text += fmt::format("cbc_login_seconds_total{{path=\"{}\"}} {:.6f}\n", sql::login_path_names[path],
                            now.logins[path].microseconds / 1e6);
  const Statistics::Pool& pool = now.pool;
  out.add("pool_clients", pool.clients, "Clients that borrow their backends from the pool.");
  out.add("pool_waiting_clients", pool.waiting, "Those of them that wait for one.");
  out.add("pool_idle_backends", pool.idle, "Backends that any client of their kind may take.");
  out.add("pool_busy_backends", pool.busy,
          "Backends that are in a request or a transaction, or are logging in.");
  out.add("pool_pinned_backends", pool.pinned,
          "Backends that have something that cannot follow their client.");
  out.add("pool_opened_total", pool.opened, "Backends that the pool has opened.");
  out.add("pool_waits_total", pool.waits, "Requests that had to wait for a backend.");
  out.add_seconds("pool_wait_seconds_total", pool.waited, "Time that they waited.");
  out.add("pool_timeouts_total", pool.timeouts, "Clients that got none within --pool-timeout.");
}

}  // namespace

void Metrics::declare(std::string_view name, std::string_view help) {
  text += fmt::format("# HELP cbc_{0} {1}\n# TYPE cbc_{0} {2}\n", name, help,
                      name.ends_with("_total") ? "counter" : "gauge");
}

void Metrics::add_seconds(std::string_view name, Duration time, std::string_view help) {
  declare(name, help);
  text += fmt::format("cbc_{} {:.6f}\n", name, std::chrono::duration<double>{time}.count());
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
  out.add("local_commands_total", now.local_commands,
          "Statements such as BEGIN and SET that were answered at the edge.");
  out.add_seconds("invalidation_lag_seconds", now.invalidation_lag,
                  "Time from asking the origin service until the edge has all that was committed by then.");
  add_origin_waits(out, now);
  add_login_metrics(out, now);
  if (now.disk) add_disk_metrics(out, *now.disk);
  return out.text + now.metrics.text;
}

void Statistics::add(const session::Counters& of_thread) {
  hits += of_thread.hits.get();
  shared_misses += of_thread.shared_misses.get();
  lagging_writes += of_thread.lagging_writes.get();
  lagging_reads += of_thread.lagging_reads.get();
  replica_reads += of_thread.replica_reads.get();
  for (std::size_t i = 0; i < by_reason.size(); ++i) by_reason[i] += of_thread.by_reason[i].get();
  local_commands += of_thread.local_commands.get();
  for (std::size_t i = 0; i < origin_waits.size(); ++i)
    origin_waits[i] += of_thread.of_origin.counts[i].get();
  origin_microseconds += of_thread.of_origin.microseconds.get();
  utility_microseconds += of_thread.utility_microseconds.get();
  for (std::size_t i = 0; i < logins.size(); ++i) {
    logins[i].count += of_thread.logins[i].count.get();
    logins[i].microseconds += of_thread.logins[i].microseconds.get();
  }
  misses = forwarded(sql::Reason::none) + shared_misses;
  uncacheable = std::accumulate(by_reason.begin(), by_reason.end(), std::uint64_t{0}) -
                forwarded(sql::Reason::none) - forwarded(sql::Reason::write) -
                forwarded(sql::Reason::utility);
  for (std::size_t i = 0; i < by_category.size(); ++i) {
    by_category[i].hits += of_thread.by_category[i].hits.get();
    by_category[i].misses += of_thread.by_category[i].misses.get();
    by_category[i].microseconds += of_thread.by_category[i].microseconds.get();
  }
}

std::vector<std::pair<std::string, std::uint64_t>> common_counters(const Statistics& now,
                                                                   std::int64_t unix_microseconds) {
  return {{"unix_us", unix_microseconds},
          {"hits", now.hits},
          {"misses", now.misses},
          {"uncacheable", now.uncacheable},
          {"writes", now.forwarded(sql::Reason::write)},
          {"replica_reads", now.replica_reads},
          {"invalidations", now.store.invalidations},
          {"evictions", now.store.evictions},
          {"entries", now.store.entries},
          {"bytes", now.store.bytes}};
}

}  // namespace cbc::edge

#include "cbc-core/edge/statistics.hpp"

#include <fmt/format.h>

#include <numeric>

namespace cbc::edge {
namespace {

std::uint64_t microseconds_in(Duration time) { return time / std::chrono::microseconds{1}; }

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
  const demand::Statistics on_demand = now.on_demand.value_or(demand::Statistics{});
  const pages::Statistics pages = now.pages.value_or(pages::Statistics{});
  counters.insert(counters.end(), {{"light_load_reads", now.forwarded(sql::Reason::light_load)},
                                   {"cache_on", on_demand.is_on},
                                   {"load_percent", on_demand.load_percent},
                                   {"rescuers", on_demand.rescuers.size()},
                                   {"query_types", pages.cached_types},
                                   {"polling_queries", pages.polling_queries},
                                   {"response_us", microseconds_in(pages.response_time)},
                                   {"cycle_us", microseconds_in(pages.cycle)}});
  counters.resize(std::min(columns, counters.size()));
  return counters;
}

}  // namespace

std::uint64_t Statistics::uncacheable() const {
  if (pages) return pages->uncacheable;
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

void Statistics::add(const demand::Statistics& of_mode) {
  on_demand = of_mode;
  store += of_mode.store;
  is_caching &= of_mode.is_on;
}

void Statistics::add(const pages::Statistics& of_mode) {
  pages = of_mode;
  store += of_mode.store;
  hits = of_mode.hits;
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

}  // namespace cbc::edge

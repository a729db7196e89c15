#include "cbc-core/edge/statistics.hpp"

#include <fmt/format.h>

#include <numeric>

namespace cbc::edge {
namespace {

auto counters_of(const Statistics& now, std::int64_t unix_microseconds, std::size_t columns) {
  const Statistics::ModeColumns& of_modes = now.columns;
  std::vector<std::pair<std::string, std::uint64_t>> counters{
      {"unix_us", unix_microseconds},
      {"hits", now.hits},
      {"misses", now.misses},
      {"uncacheable", now.uncacheable},
      {"writes", now.forwarded(sql::Reason::write)},
      {"replica_reads", now.replica_reads},
      {"invalidations", now.store.invalidations},
      {"evictions", now.store.evictions},
      {"entries", now.store.entries},
      {"bytes", now.store.bytes},
      {"local_hits", of_modes.local_hits},
      {"local_fills", of_modes.local_fills},
  };
  for (std::size_t i = 0; i < now.by_category.size(); ++i) {
    const std::string name{cache::category_names[i]};
    const auto& [hits, misses, microseconds] = now.by_category[i];
    counters.insert(counters.end(),
                    {{name + "_hits", hits}, {name + "_misses", misses}, {name + "_us", microseconds}});
  }
  counters.insert(counters.end(), {{"dedup_reply_bytes", of_modes.dedup_reply_bytes},
                                   {"dedup_link_bytes", of_modes.dedup_link_bytes},
                                   {"dedup_fetches", of_modes.dedup_fetches},
                                   {"light_load_reads", now.forwarded(sql::Reason::light_load)},
                                   {"cache_on", of_modes.cache_on},
                                   {"load_percent", of_modes.load_percent},
                                   {"rescuers", of_modes.rescuers},
                                   {"query_types", of_modes.query_types},
                                   {"polling_queries", of_modes.polling_queries},
                                   {"response_us", of_modes.response_us},
                                   {"cycle_us", of_modes.cycle_us}});
  counters.resize(std::min(columns, counters.size()));
  return counters;
}

}  // namespace

void Statistics::add(const session::Counters& of_thread) {
  hits += of_thread.hits.get();
  shared_misses += of_thread.shared_misses.get();
  lagging_writes += of_thread.lagging_writes.get();
  lagging_reads += of_thread.lagging_reads.get();
  replica_reads += of_thread.replica_reads.get();
  for (std::size_t i = 0; i < by_reason.size(); ++i) by_reason[i] += of_thread.by_reason[i].get();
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

#pragma once

#include <array>
#include <string>
#include <vector>

#include "cbc-core/cache/store.hpp"
#include "cbc-core/content-aware/statistics.hpp"
#include "cbc-core/dedup/statistics.hpp"
#include "cbc-core/on-demand/statistics.hpp"
#include "cbc-core/pages/statistics.hpp"
#include "cbc-core/session/counters.hpp"

// An edge's counters at one moment, and their forms as text. None holds a literal or a parameter.
namespace cbc::edge {

struct Statistics {
  struct Disk {
    cache::Store::Totals store;
    std::uint64_t hits = 0;
    std::uint64_t failures = 0;
  };

  struct Category {
    std::uint64_t hits = 0;
    std::uint64_t misses = 0;
    std::uint64_t microseconds = 0;
  };

  std::uint64_t forwarded(sql::Reason reason) const { return by_reason[static_cast<std::size_t>(reason)]; }
  // A page cache counts pages, and any other statements.
  std::uint64_t misses() const {
    return pages ? pages->misses : forwarded(sql::Reason::none) + shared_misses;
  }
  // Reads that were sent on without trying the cache.
  std::uint64_t uncacheable() const;
  void add(const session::Counters& of_thread);
  // Its queries count as entries of the store too.
  void add(const aware::Statistics& of_local_database);
  void add(const demand::Statistics& of_mode);
  void add(const pages::Statistics& of_mode);

  std::string mode;
  std::string outage;
  bool is_caching = false;
  bool is_draining = false;
  std::uint64_t clients = 0;
  std::uint64_t hits = 0;
  std::uint64_t shared_misses = 0;
  std::uint64_t replica_reads = 0;
  std::uint64_t lagging_writes = 0;
  std::uint64_t memory_limit = 0;
  std::array<std::uint64_t, sql::reason_names.size()> by_reason{};
  std::array<Category, cache::category_names.size()> by_category{};
  cache::Store::Totals store;
  std::optional<Disk> disk;
  std::optional<aware::Statistics> local;
  std::optional<dedup::Statistics> relay;
  std::optional<demand::Statistics> on_demand;
  std::optional<pages::Statistics> pages;
};

// The counters file's first `columns`. New ones are only ever added at the end.
inline constexpr std::size_t least_counter_columns = 10;
std::string counters_header(std::size_t columns);
std::string counters_row(const Statistics& statistics, std::int64_t unix_microseconds, std::size_t columns);

std::string prometheus_metrics(const Statistics& statistics);

using Templates = std::vector<std::shared_ptr<const cache::Template>>;
std::string status_page(const Statistics& statistics, const Templates& templates);
inline constexpr std::string_view template_counters_header = "template,hits,forwarded,not_cached_because";
std::string template_counters(const Statistics& statistics, const Templates& templates);

}  // namespace cbc::edge

#pragma once

#include <fmt/format.h>

#include <array>
#include <map>
#include <string>
#include <vector>

#include "cbc-core/cache/store.hpp"
#include "cbc-core/session/counters.hpp"

// An edge's counters at one moment, and their forms as text. None holds a literal or a parameter.
namespace cbc::edge {

// Metrics are counters in Prometheus's text format.
struct Metrics {
  void declare(std::string_view name, std::string_view help);

  template <typename Number>
  void add(std::string_view name, Number value, std::string_view help) {
    declare(name, help);
    text += fmt::format("cbc_{} {}\n", name, +value);
  }
  void add_seconds(std::string_view name, Duration time, std::string_view help);

  std::string text;
};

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

  struct Pool {
    std::uint64_t opened = 0;
    std::uint64_t waits = 0;
    Duration waited{};
    std::uint64_t timeouts = 0;
    std::uint64_t clients = 0;
    std::uint64_t waiting = 0;
    std::uint64_t idle = 0;
    std::uint64_t busy = 0;
    std::uint64_t pinned = 0;
  };

  struct Logins {
    std::uint64_t count = 0;
    std::uint64_t microseconds = 0;
  };

  std::uint64_t forwarded(sql::Reason reason) const { return by_reason[static_cast<std::size_t>(reason)]; }
  void add(const session::Counters& of_thread);

  std::string mode;
  std::string outage;
  bool is_caching = false;
  bool is_draining = false;
  std::uint64_t clients = 0;
  std::uint64_t hits = 0;
  std::uint64_t misses = 0;
  std::uint64_t shared_misses = 0;
  std::uint64_t uncacheable = 0;  // Reads that were sent on without trying the cache.
  std::uint64_t replica_reads = 0;
  std::uint64_t lagging_writes = 0;
  std::uint64_t lagging_reads = 0;
  std::uint64_t client_bytes = 0;
  std::uint64_t client_limit = 0;
  std::uint64_t template_bytes = 0;
  std::uint64_t catalog_bytes = 0;
  std::uint64_t memory_limit = 0;
  std::array<std::uint64_t, sql::reason_names.size()> by_reason{};
  std::array<Category, cache::category_names.size()> by_category{};
  cache::Store::Totals store;
  std::optional<Disk> disk;
  std::uint64_t local_commands = 0;
  std::array<std::uint64_t, session::Latencies::bounds.size() + 1> origin_waits{};
  std::uint64_t origin_microseconds = 0;
  std::uint64_t utility_microseconds = 0;
  Duration invalidation_lag{};
  Pool pool;
  std::array<Logins, sql::login_path_names.size()> logins{};

  // Modes add these.
  std::map<std::string, std::uint64_t> columns;  // They are those of the counters file, by name.
  Metrics metrics;
  std::vector<std::string> paragraphs;        // Of the status page, in HTML.
  std::map<std::string, std::string> routes;  // Plain text, by its path on the HTTP port.
};

// A row of the counters file starts with these, and goes on with the columns of all modes.
std::vector<std::pair<std::string, std::uint64_t>> common_counters(const Statistics& statistics,
                                                                   std::int64_t unix_microseconds);

std::string prometheus_metrics(const Statistics& statistics);

using Templates = std::vector<std::shared_ptr<const cache::Template>>;
// These describe a template to people.
std::string shortened(const std::string& text);
sql::Reason refusal_of(const cache::Template& known);
std::string why_not_cached(const cache::Template& known);
// Returns the rows of a table, for the statements and logins that have waited longest for the origin.
std::string rows_of_time_lost(const Statistics& statistics, const Templates& templates);
std::string status_page(const Statistics& statistics, const Templates& templates);
inline constexpr std::string_view template_counters_header = "template,hits,forwarded,not_cached_because";
std::string template_counters(const Statistics& statistics, const Templates& templates);

}  // namespace cbc::edge

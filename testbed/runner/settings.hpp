#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "support/toml_file.hpp"
#include "testbed/network/topology.hpp"
#include "testbed/nodes/node.hpp"
#include "testbed/runner/faults.hpp"
#include "testbed/runner/own_workload.hpp"
#include "testbed/runner/simulation.hpp"

namespace cbc::lab {

inline constexpr int most_edges = 100;
inline constexpr double least_rate = 0.01, most_rate = 1e6;

struct LatencyBound {
  std::chrono::microseconds latency{};
  double percentile = 0;
};

// What one run takes of the host on average, browsers and links included.
struct Footprint {
  std::optional<double> cores;
  std::optional<std::uint64_t> memory_bytes;
  int browsers = 0;  // If set, a run with fewer takes fewer cores in proportion.
};

// What a database is filled with.
struct DataSet {
  std::string workload;
  std::string size;
  std::int64_t seed = 0;
  std::vector<std::string> dumps;  // Of a user's own workload.
  bool logs_old_rows = false;      // Its tables have REPLICA IDENTITY FULL.
  int prior_pages = 0;

  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 takes the comparison's own 0 for a pointer.
  auto operator<=>(const DataSet&) const = default;
};

// All that decides a run, but for its architecture and repeat.
struct Settings {
  std::string workload;
  std::string data;
  int prior_pages = 0;       // served before the data is copied for the runs
  std::string site_variant;  // empty for the default
  std::string mix;
  std::string graph;  // an absolute path; if set, it replaces the mix
  OwnWorkload own;
  std::string protocol;  // of pgbench or a site; empty leaves it to them
  bool pgbouncer = false;
  bool recommends = false;
  std::int64_t seed = 0;
  int repeats = 0;
  int extra_repeats_at_lowest = 0;
  int testbeds = 0;  // at a time, where that is more than the series of one setting
  Footprint footprint;
  double tie = 0;  // the share of a gain that a claim counts as none
  double time_scale = 1;
  std::chrono::microseconds warmup{};
  std::chrono::microseconds measure{};
  std::chrono::microseconds think{};
  std::chrono::microseconds paper_think{};
  std::chrono::microseconds timeout{};
  double rate = 0;  // requests a second over all edges; 0 for a closed loop
  std::string arrivals = "poisson";
  std::string rate_curve;
  std::optional<LatencyBound> search;
  bool probes = true;
  std::chrono::microseconds probe_reads = std::chrono::milliseconds{100};
  std::chrono::microseconds probe_writes = std::chrono::seconds{1};
  std::vector<Fault> faults;
  bool is_standing = false;  // kept open for a user, with no load
  int edges = 0;
  int browsers = 0;         // over all edges
  int origin_browsers = 0;  // on a site beside the origin, only to load it
  bool one_node = false;    // the origin's services run on the one edge
  bool hotspot = false;     // all browsers come to the first edge, and the others are spare
  int pool = 0;             // at each edge
  int threads = 0;          // of a site and of a proxy; 0 leaves it to them
  std::string invalidation;
  std::string conflicts = "derived";  // or "declared", by the site's templates file
  std::uint64_t cache_bytes = 0;
  // Of the content-blind cache alone.
  std::string changes = "wal";
  std::chrono::microseconds tti{};
  int max_upds = 0;
  int cache_entries = 0;    // 0 for no limit
  std::string replacement;  // empty leaves it to the proxy
  bool trace = false;
  bool dedup = false;
  std::optional<Simulation> simulation;
  std::vector<std::string> content_blind_flags;
  std::vector<std::string> content_aware_flags;
  std::vector<std::string> dedup_flags;
  std::vector<std::string> on_demand_flags;
  std::string storage = "process";  // of on-demand
  std::vector<std::string> page_cache_flags;
  std::map<std::string, NodeLimits> roles;  // origin, edge, client
  std::map<std::string, LinkShape> links;   // wan1, lan1, wan2, ...

  // Lists of conflicts are for the built-in sites, and for writes that edges report.
  bool declares_conflicts() const { return conflicts == "declared" && changes == "templates" && !is_own(); }
  bool is_own() const { return workload == "own"; }
  std::chrono::microseconds load_time() const { return warmup + measure; }
  int edges_with_browsers() const { return hotspot ? 1 : edges; }
  bool has_store_node() const { return storage == "shared-memcached"; }
  DataSet data_set() const { return {workload, data, seed, own.dumps, declares_conflicts(), prior_pages}; }
};

// Parameters by their dotted names, such as "wan.rtt", each still knowing its file and line.
using Values = std::map<std::string, TomlValue>;

enum class Scope {
  experiment,  // the same in all runs
  run,         // may be swept
  hardware,    // may be swept, and set by a profile
};

std::vector<std::string> parameter_names(Scope least);
// Whether this parameter leaves the load of each run as it is, as `repeats` does.
bool shapes_only_the_plan(std::string_view name);
Values default_values();

// Throws a SetupError that names the place of a wrong value.
Settings settings_from(const Values& values);

}  // namespace cbc::lab

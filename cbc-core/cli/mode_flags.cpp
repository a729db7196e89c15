#include "cbc-core/cli/edge_flags.hpp"
#include "cbc-core/flags/setters.hpp"
#include "support/units.hpp"

namespace cbc::cli {
namespace {

Flags content_aware_flags(aware::Options& own) {
  return {
      {"local-db", "CONNINFO", "The PostgreSQL at the edge (a private one)",
       connection_string(own.local_database)},
      {"local-size", "SIZE", "Space for its rows and their queries (256MB)", space(own.size)},
      {"local-queries", "N", "Queries whose rows it holds (no limit)", count(own.most_queries, most_entries)},
      {"cleaning", "", "Delete the rows of queries evicted for --local-queries at once (true)",
       toggle(own.cleans_at_most_queries), Form::toggle},
      {"high-watermark", "PERCENT", "Share of either limit at which replacement starts (90%)",
       share(own.high_watermark)},
      {"low-watermark", "PERCENT", "Share at which it stops (70%)", share(own.low_watermark)},
      {"containment", "CHECKER", "template (default) or general",
       one_of(own.checker, "checker", {"template", "general"})},
      {"top-n", "", "Cache queries with a LIMIT (true)", toggle(own.caches_top_n), Form::toggle},
      {"monotonic", "", "No hit is older than an earlier answer of the origin (true)",
       toggle(own.is_monotonic), Form::toggle},
      {"suspend-above", "N", "Stop copying a table that has more row changes a second (1000)",
       count(own.most_changes_a_second, 1'000'000'000)},
      {"suspend-for", "TIME", "For this long (10s)", duration(own.suspension, 10ms, 24h, "10ms to 24h")},
  };
}

Flags dedup_flags(edge::Options& options) {
  dedup::Terms& terms = options.dedup_terms;
  const auto chunk_size = [](std::size_t& target) {
    return bytes(target, dedup::largest_fragment, "64B to 64KiB", dedup::smallest_rabin_chunk);
  };
  return {
      {"dedup", "", "Fetch a cache's misses as mode dedup does (false)", toggle(options.dedup), Form::toggle},
      {"dedup-memory", "SIZE", "Memory for the fragments of replies (as --memory)", space(terms.store_bytes)},
      {"chunking", "METHOD", "What a fragment is: rows (default), rabin or none",
       one_of(terms.chunking, "method", {"rows", "rabin", "none"})},
      {"rabin-average", "SIZE", "Mean size of a Rabin chunk (4KiB)", chunk_size(terms.rabin_average)},
      {"rabin-minimum", "SIZE", "Least size (256B)", chunk_size(terms.rabin_minimum)},
      {"compression", "METHOD", "Of relayed replies: none (default), zstd or zstd-long",
       one_of(terms.compression, "method", {"none", "zstd", "zstd-long"})},
  };
}

Setter site_address(std::string& target) {
  return [&target](const std::string& value) {
    target = value.ends_with('/') ? value.substr(0, value.size() - 1) : value;
    if (!link::is_site_address(target))
      throw SetupError{"write the site's address with no path, as in http://edge2.example:8080"};
  };
}

Flags on_demand_flags(demand::Options& own) {
  return {
      {"ttl", "TIME", "How long a result is served (60s)",
       [&own](const std::string& value) {
         Duration ttl{};
         duration(ttl, 1ms, demand::longest_ttl, "1ms to 8760h")(value);
         own.terms.ttl_microseconds = ttl / 1us;
       }},
      {"local-invalidation", "", "Writes through this edge end the results that read their columns (false)",
       toggle(own.terms.invalidates), Form::toggle},
      {"caching", "WHEN", "by-load (default), always or never",
       one_of(own.terms.caching, "value", {"by-load", "always", "never"})},
      {"high-load", "PERCENT", "Use of CPU or network above which the cache comes on (75%)",
       share(own.high_load)},
      {"low-load", "PERCENT", "Use below which it goes off, and rescuers are released (50%)",
       share(own.low_load)},
      {"calm-time", "TIME", "How long the load must stay below that (10s)",
       duration(own.calm_time, 0s, 24h, "0s to 24h")},
      {"bandwidth", "RATE", "What a network device can carry (none: only CPU counts)",
       [&own](const std::string& value) {
         own.bits_per_second = parse_bits_per_second(value);
         if (own.bits_per_second < 1000) throw SetupError{"this is out of range; write 1kbit/s or more"};
       }},
      {"shared-machine", "", "Under a CPU quota, leave the whole machine's CPU out of the load (false)",
       toggle(own.shares_machine), Form::toggle},
      {"load-file", "FILE", "Read the load from this file, as in 80%, and measure none", text(own.load_file),
       Form::path},
      {"memcached", "HOST:PORT", "Keep results there, and not in this process", endpoint(own.memcached)},
      {"seek-rescue", "", "Under heavy load, ask the registry for spare edges (false)",
       toggle(own.seeks_rescue), Form::toggle},
      {"offer-rescue", "URL", "Be a spare edge, whose site browsers reach at this address",
       site_address(own.offered_site)},
  };
}

}  // namespace

Flags mode_flags(edge::Options& options) {
  return joined({under("Mode content-aware", content_aware_flags(options.aware)),
                 under("Mode dedup", dedup_flags(options)),
                 under("Mode on-demand", on_demand_flags(options.on_demand))});
}

}  // namespace cbc::cli

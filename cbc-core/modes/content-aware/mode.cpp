#include "cbc-core/edge/core.hpp"
#include "cbc-core/flags/setters.hpp"
#include "cbc-core/modes/content-aware/semantic_cache.hpp"
#include "support/html.hpp"

namespace cbc {
namespace {

std::string local_database_html(const aware::Statistics& local) {
  if (!local.is_open) {
    return "Local database: <strong>not in use</strong>: " +
           html_escaped(local.outage.empty() ? "it has not started" : local.outage);
  }
  return fmt::format(
      "Local database: {} of the hits, and the rows of {} queries in {:.1f} of {:.0f} MB. "
      "Suspended tables: {}.",
      local.hits, local.queries, local.bytes / 1e6, local.limit / 1e6, local.suspended_tables);
}

class ContentAware final : public edge::RunningMode {
 public:
  ContentAware(edge::Core& core, const edge::Configuration& configuration)
      : core_{core},
        cache_{configuration.options.of_modes.of<aware::Options>(), core.database(), core.loops_of_threads(),
               [&core](sql::Oid table) { core.ask_origin(link::FollowRows{table}); }} {}

  session::ResultSources sources(const edge::Arrival& client) override {
    return session::in_order(result_cache_source(client.session, true), cache_.source(client.session),
                             shared_miss_source(client.session));
  }
  session::WritePolicy write_policy() const override { return cache_.write_policy(); }

  void on_news(link::ToEdge& news) override {
    aware::CacheIndex& index = cache_.index();
    if (const auto* const update = std::get_if<sql::CatalogUpdate>(&news)) index.on_catalog(*update);
    if (auto* const progress = std::get_if<link::Progress>(&news)) index.on_progress(*progress, Clock::now());
    if (const auto* const rows = std::get_if<link::FollowingRows>(&news)) index.on_following(*rows);
  }
  void on_link_lost() override { cache_.index().on_link_lost(); }

  void start() override { cache_.start(); }
  bool is_starting() const override { return cache_.is_starting() && core_.subscription()->outage().empty(); }
  void purge() override { cache_.index().purge(); }

  // Its queries count as entries of the store too.
  void add_to(edge::Statistics& now) const override {
    const aware::Statistics local = cache_.statistics();
    now.store += {local.queries, local.bytes, local.evictions, local.invalidations};
    now.memory_limit += local.limit;
    now.columns["local_hits"] = local.hits;
    now.columns["local_fills"] = local.fills;
    now.paragraphs.push_back(local_database_html(local));
    edge::Metrics& out = now.metrics;
    out.add("local_up", local.is_open, "1 while the local database is in use.");
    out.add("local_hits_total", local.hits, "Hits that ran on the local database.");
    out.add("local_fills_total", local.fills, "Misses whose rows were merged into it.");
    out.add("local_queries", local.queries, "Cached queries whose rows it has.");
    out.add("local_bytes", local.bytes, "Space that those queries and its rows take.");
    out.add("suspended_tables", local.suspended_tables, "Tables that change too fast to be copied.");
  }

 private:
  edge::Core& core_;
  aware::SemanticCache cache_;
};

flags::Flags own_flags(edge::Options& options, const flags::Flags&) {
  using namespace flags;
  auto& own = options.of_modes.of<aware::Options>();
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

void settle(edge::Options& options, const edge::Mode& chosen) {
  auto& own = options.of_modes.of<aware::Options>();
  edge::require(chosen.name == "content-aware" || own.local_database.empty(), "--local-db",
                "--mode content-aware");
  edge::require(own.low_watermark < own.high_watermark, "--low-watermark", "to be below --high-watermark");
  options.apply_time_scale(own.suspension);
}

}  // namespace

edge::Mode content_aware_mode() {
  return {.name = "content-aware",
          .feed = edge::Feed::rows,
          .columns = {"local_hits", "local_fills", "simple_hits", "simple_misses", "simple_us", "top_n_hits",
                      "top_n_misses", "top_n_us", "exact_match_hits", "exact_match_misses", "exact_match_us"},
          .flags = own_flags,
          .settle = settle,
          .start = edge::start_as<ContentAware>};
}

}  // namespace cbc

#include "cbc-core/modes/content-aware/semantic_cache.hpp"
#include "cbc-core/edge/subsystem.hpp"
#include "support/html.hpp"

namespace cbc::edge {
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

class ContentAwareSubsystem final : public Subsystem {
 public:
  ContentAwareSubsystem(Core& core, const Configuration& configuration)
      : core_{core},
        cache_{configuration.options.aware, core.shared(), core.loops_of_threads(),
               [&core](sql::Oid table) { core.ask_origin(link::FollowRows{table}); }} {}

  void on_catalog(const sql::CatalogUpdate& update) override { cache_.index().on_catalog(update); }
  void on_progress(link::Progress& progress) override { cache_.index().on_progress(progress, Clock::now()); }
  void on_following(const link::FollowingRows& rows) override { cache_.index().on_following(rows); }
  void on_link_lost() override { cache_.index().on_link_lost(); }

  void start() override { cache_.start(); }
  bool is_starting() const override { return cache_.is_starting() && core_.subscription()->outage().empty(); }
  void purge() override { cache_.index().purge(); }

  // Its queries count as entries of the store too.
  void add_to(Statistics& now) const override {
    const aware::Statistics local = cache_.statistics();
    now.store += {local.queries, local.bytes, local.evictions, local.invalidations};
    now.memory_limit += local.limit;
    now.columns.local_hits = local.hits;
    now.columns.local_fills = local.fills;
    now.paragraphs.push_back(local_database_html(local));
    Metrics& out = now.metrics;
    out.add("local_up", local.is_open, "1 while the local database is in use.");
    out.add("local_hits_total", local.hits, "Hits that ran on the local database.");
    out.add("local_fills_total", local.fills, "Misses whose rows were merged into it.");
    out.add("local_queries", local.queries, "Cached queries whose rows it has.");
    out.add("local_bytes", local.bytes, "Space that those queries and its rows take.");
    out.add("suspended_tables", local.suspended_tables, "Tables that change too fast to be copied.");
  }

 private:
  Core& core_;
  aware::SemanticCache cache_;
};

void check_content_aware(const Configuration& configuration, bool is_chosen) {
  const aware::Options& own = configuration.options.aware;
  require(is_chosen || own.local_database.empty(), "--local-db", "--mode content-aware");
  require(own.low_watermark < own.high_watermark, "--low-watermark", "to be below --high-watermark");
}

}  // namespace

Mode content_aware_mode() {
  return {.name = "content-aware",
          .feed = Feed::rows,
          .converse = caching,
          .make_subsystem = make<ContentAwareSubsystem>,
          .check = check_content_aware};
}

}  // namespace cbc::edge

#include <spdlog/spdlog.h>

#include "cbc-core/edge/subsystem.hpp"
#include "cbc-core/modes/pages/front.hpp"
#include "cbc-core/modes/pages/page_cache.hpp"
#include "support/html.hpp"

namespace cbc::edge {
namespace {

std::string pages_html(const pages::Statistics& own) {
  if (!own.outage.empty()) return "Replica: <strong>not in use</strong>: " + html_escaped(own.outage);
  constexpr std::chrono::milliseconds ms{1};
  return fmt::format(
      "These counts are of pages. {} of {} query types are cached. "
      "A response takes {} ms and an invalidation cycle {} ms, so the assured freshness is {} ms.",
      own.cached_types, own.known_types, own.response_time / ms, own.cycle / ms,
      own.assured_freshness() / ms);
}

double seconds_in(Duration time) { return std::chrono::duration<double>{time}.count(); }

// The site's sessions are routed without a catalog, and the sniffer judges them with that of a state apart.
class PagesSubsystem final : public Subsystem {
 public:
  PagesSubsystem(Core& core, const Configuration& configuration)
      : core_{core},
        options_{configuration.options.pages},
        cache_(core.loop(), options_, *configuration.options.replica, core.follow_apart(configuration),
               {[&core](link::ToEdge& news) { core.subscription()->apply(news); },
                [&core](const std::string& reason) { core.subscription()->lose(reason); }}) {
    core.clients().sniffer = &cache_.sniffer();
  }

  bool hold(link::ToEdge& news) override {
    if (!cache_.hold(std::move(news))) core_.subscription()->lose("the replica is too far behind it");
    return true;
  }
  void on_link_lost() override { cache_.start_over(); }

  void open() override {
    front_.start();
    spdlog::info("serving the pages of {} on {}", options_.site.text(), options_.listen.text());
  }

  void set_limits(const Options& options) override {
    cache_.set_limits(options.memory, options.largest_result);
  }
  // A browser may have two sockets and two temporary files.
  std::size_t descriptors() const override { return 4 * options_.most_browsers; }
  void purge() override { cache_.purge(); }

  // The site needs its sessions for as long as it may have pages to make.
  Duration drain() override {
    front_.drain();
    return {};
  }
  bool is_drained() const override { return front_.is_drained(); }

  // Pages are counted in the place of statements.
  void add_to(Statistics& now) const override {
    const pages::Statistics own = cache_.statistics();
    now.store += own.store;
    now.hits = own.hits;
    now.misses = own.misses;
    now.uncacheable = own.uncacheable;
    now.columns.query_types = own.cached_types;
    now.columns.polling_queries = own.polling_queries;
    now.columns.response_us = own.response_time / std::chrono::microseconds{1};
    now.columns.cycle_us = own.cycle / std::chrono::microseconds{1};
    now.paragraphs.push_back(pages_html(own));
    Metrics& out = now.metrics;
    out.add("uncacheable_pages_total", own.uncacheable, "Replies that could not be stored.");
    out.add("polling_queries_total", own.polling_queries, "Polling queries sent to the replica.");
    out.add("query_types", own.known_types, "Query types that pages have used.");
    out.add("cached_query_types", own.cached_types, "Those whose pages are stored.");
    out.add("response_seconds", seconds_in(own.response_time), "Recent response time of the site.");
    out.add("cycle_seconds", seconds_in(own.cycle), "Recent length of the invalidation cycle.");
    out.add("assured_freshness_seconds", seconds_in(own.assured_freshness()), "The longer of the two.");
  }

 private:
  Core& core_;
  const pages::Options options_;
  pages::PageCache cache_;
  pages::Front front_{core_.loop(), options_, cache_};
};

void check_pages(const Configuration& configuration, bool is_chosen) {
  if (!is_chosen) return;
  const pages::Options& own = configuration.options.pages;
  const std::string title = configuration.mode.title();
  require(own.site.port != 0, title, "--site HOST:PORT, where the web application listens");
  require(!own.replica_database.empty(), title,
          "--replica-db \"host=... port=... dbname=... user=...\", the standby as the application's role");
}

}  // namespace

// It is for sites whose load makes heartbeats late, and promises less anyway, so its lease is long.
Mode pages_mode() {
  return {.name = "pages",
          .own_title = "the page cache",
          .feed = Feed::rows,
          .uses_standby = true,
          .lease = std::chrono::seconds{30},
          .converse = full_replication,
          .make_subsystem = make<PagesSubsystem>,
          .check = check_pages};
}

}  // namespace cbc::edge

#include <spdlog/spdlog.h>

#include "cbc-core/edge/core.hpp"
#include "cbc-core/modes/pages/page_cache.hpp"
#include "cbc-core/modes/pages/reverse_proxy.hpp"
#include "support/html.hpp"

namespace cbc {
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

// The site's sessions are routed without a catalog, and the sniffer judges them with that of a database
// apart.
class PageCaching final : public edge::RunningMode {
 public:
  PageCaching(edge::Core& core, const edge::Configuration& configuration)
      : core_{core},
        options_{configuration.options.of_modes.of<pages::Options>()},
        cache_(core.loop(), options_, *configuration.options.replica, core.follow_apart(configuration),
               {[&core](link::ToEdge& news) { core.subscription()->apply(news); },
                [&core](const std::string& reason) { core.subscription()->lose(reason); }}) {}

  session::ResultSources sources(const edge::Arrival& client) override {
    return session::in_order(replica::standby_source(
        client.session, edge::peer_on(*client.standby),
        [standby = client.standby] { return standby->ended(); }, cache_.sniffer().observer(client.startup)));
  }
  void on_pass_through_input() override { cache_.sniffer().on_origin(std::nullopt); }

  bool hold(link::ToEdge& news) override {
    if (!cache_.hold(std::move(news))) core_.subscription()->lose("the replica is too far behind it");
    return true;
  }
  void on_link_lost() override { cache_.start_over(); }

  void open() override {
    proxy_.start();
    spdlog::info("serving the pages of {} on {}", options_.site.text(), options_.listen.text());
  }

  void set_limits(const edge::Options& options) override {
    cache_.set_limits(options.memory, options.largest_result);
  }
  // A browser may have two sockets and two temporary files.
  std::size_t descriptors() const override { return 4 * options_.most_browsers; }
  void purge() override { cache_.purge(); }

  // The site needs its sessions for as long as it may have pages to make.
  Duration drain() override {
    proxy_.drain();
    return {};
  }
  bool is_drained() const override { return proxy_.is_drained(); }

  // Pages are counted in the place of statements.
  void add_to(edge::Statistics& now) const override {
    const pages::Statistics own = cache_.statistics();
    now.store += own.store;
    now.hits = own.hits;
    now.misses = own.misses;
    now.uncacheable = own.uncacheable;
    now.columns["query_types"] = own.cached_types;
    now.columns["polling_queries"] = own.polling_queries;
    now.columns["response_us"] = own.response_time / std::chrono::microseconds{1};
    now.columns["cycle_us"] = own.cycle / std::chrono::microseconds{1};
    now.paragraphs.push_back(pages_html(own));
    edge::Metrics& out = now.metrics;
    out.add("uncacheable_pages_total", own.uncacheable, "Replies that could not be stored.");
    out.add("polling_queries_total", own.polling_queries, "Polling queries sent to the replica.");
    out.add("query_types", own.known_types, "Query types that pages have used.");
    out.add("cached_query_types", own.cached_types, "Those whose pages are stored.");
    out.add("response_seconds", seconds_in(own.response_time), "Recent response time of the site.");
    out.add("cycle_seconds", seconds_in(own.cycle), "Recent length of the invalidation cycle.");
    out.add("assured_freshness_seconds", seconds_in(own.assured_freshness()), "The longer of the two.");
  }

 private:
  edge::Core& core_;
  const pages::Options options_;
  pages::PageCache cache_;
  pages::ReverseProxy proxy_{core_.loop(), options_, cache_};
};

void settle(edge::Options& options, const edge::Mode& chosen) {
  if (chosen.name != "pages") return;
  auto& own = options.of_modes.of<pages::Options>();
  edge::require(own.site.port != 0, chosen.title(), "--site HOST:PORT, where the web application listens");
  edge::require(
      !own.replica_database.empty(), chosen.title(),
      "--replica-db \"host=... port=... dbname=... user=...\", the standby as the application's role");
  for (Duration* const time : {&own.shortest_cycle, &own.longest_life, &own.site_timeout})
    options.apply_time_scale(*time);
}

// The page cache follows the standby that it began with.
flags::Values fixed_flags(const edge::Options&) { return {"replica"}; }

}  // namespace

flags::Flags pages_flags(edge::Options& options, const flags::Flags& of_edge);  // It is in flags.cpp.

// It is for sites whose load makes heartbeats late, and promises less anyway, so its lease is long.
edge::Mode pages_mode() {
  return {.name = "pages",
          .command = {"the page cache", "Cache the pages of a site that reads from a replica"},
          .feed = edge::Feed::rows,
          .uses_standby = true,
          .lease = std::chrono::seconds{30},
          .columns = {"query_types", "polling_queries", "response_us", "cycle_us"},
          .flags = pages_flags,
          .settle = settle,
          .fixed_flags = fixed_flags,
          .start = edge::start_as<PageCaching>};
}

}  // namespace cbc

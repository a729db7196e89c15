#include "cbc-core/modes/on-demand/on_demand.hpp"

#include "cbc-core/edge/subsystem.hpp"
#include "cbc-core/link/secret.hpp"
#include "support/html.hpp"

namespace cbc::edge {
namespace {

std::string on_demand_html(const demand::Statistics& own) {
  return fmt::format(
      "The load is {}%, the state {}, and the cache {}. Rescuers: {}.", own.load_percent,
      demand::name_of(own.state), own.is_on ? "on" : "off",
      own.rescuers.empty() ? "none" : html_escaped(fmt::format("{}", fmt::join(own.rescuers, ", "))));
}

class OnDemandSubsystem final : public Subsystem {
 public:
  OnDemandSubsystem(Core& core, const Configuration& configuration)
      : on_demand_(configuration.options.on_demand, link::read_secret(configuration.options.secret_file),
                   core.shared(), core.loop(), core.loops_of_threads(),
                   [&core](const link::Standing& standing) { core.ask_origin(standing); }) {}

  void on_catalog(const sql::CatalogUpdate&) override { purge(); }
  void on_assignment(link::Assignment& assignment) override {
    on_demand_.on_assignment(std::move(assignment));
  }

  void set_limits(const Options& options) override { on_demand_.set_limits(options.memory); }
  void purge() override { on_demand_.purge(); }
  Duration drain() override { return on_demand_.withdraw(); }

  void add_to(Statistics& now) const override {
    const demand::Statistics own = on_demand_.statistics();
    now.store += own.store;
    now.is_caching &= own.is_on;
    now.columns.cache_on = own.is_on;
    now.columns.load_percent = own.load_percent;
    now.columns.rescuers = own.rescuers.size();
    now.paragraphs.push_back(on_demand_html(own));
    std::string& lines = now.routes["/rescuers"];
    for (const std::string& site : own.rescuers) lines += site + '\n';
    Metrics& out = now.metrics;
    out.add("load_percent", own.load_percent, "Use of the busiest resource.");
    out.add("rescuers", own.rescuers.size(), "Edges that take a share of this site's browsers.");
    out.add("rescuing", own.state == demand::State::rescue, "1 while this edge rescues another.");
    if (own.memcached_failures)
      out.add("memcached_failures_total", *own.memcached_failures, "Connections to it that failed.");
  }

 private:
  demand::OnDemand on_demand_;
};

void check_on_demand(const Configuration& configuration, bool is_chosen) {
  const Options& options = configuration.options;
  const demand::Options& own = options.on_demand;
  require(is_chosen || own == demand::Options{},
          "--ttl, --local-invalidation, --caching, --memcached or a setting of load or rescue",
          "--mode on-demand");
  require(own.low_load < own.high_load, "--low-load", "to be below --high-load");
  require(!own.uses_registry() || !options.secret_file.empty(), "rescue",
          "--secret-file here and at the origin service, so that no stranger can join");
  require(!is_chosen || options.disk_folder.empty(), "--disk", "another mode than on-demand");
}

void check_load_file(const Configuration& configuration) {
  const demand::LoadMeter trial{configuration.options.on_demand};
}

}  // namespace

// It is for sites whose load makes heartbeats late, and promises less anyway, so its lease is long.
Mode on_demand_mode() {
  return {.name = "on-demand",
          .feed = Feed::catalog,
          .lease = std::chrono::seconds{60},
          .converse = caching,
          .make_subsystem = make<OnDemandSubsystem>,
          .check = check_on_demand,
          .check_files = check_load_file};
}

}  // namespace cbc::edge

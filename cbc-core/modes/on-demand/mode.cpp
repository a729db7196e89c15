#include <cmath>

#include "cbc-core/edge/core.hpp"
#include "cbc-core/flags/setters.hpp"
#include "cbc-core/link/secret.hpp"
#include "cbc-core/modes/on-demand/on_demand.hpp"
#include "support/html.hpp"
#include "support/units.hpp"

namespace cbc {
namespace {

std::string on_demand_html(const demand::Statistics& own) {
  return fmt::format(
      "The load is {}%, the state {}, and the cache {}. Rescuers: {}.", own.load_percent,
      demand::name_of(own.state), own.is_on ? "on" : "off",
      own.rescuers.empty() ? "none" : html_escaped(fmt::format("{}", fmt::join(own.rescuers, ", "))));
}

class CachingOnDemand final : public edge::RunningMode {
 public:
  CachingOnDemand(edge::Core& core, const edge::Configuration& configuration)
      : on_demand_(configuration.options.of_modes.of<demand::Options>(),
                   link::read_secret(configuration.options.secret_file), core.database(), core.loop(),
                   core.loops_of_threads(),
                   [&core](const link::Standing& standing) { core.ask_origin(standing); }) {}

  session::ResultSources sources(const edge::Arrival& client) override {
    return session::in_order(result_cache_source(client.session, true), on_demand_.source(client.session));
  }
  session::WritePolicy write_policy() const override { return session::WritePolicy::report; }

  void on_news(link::ToEdge& news) override {
    if (std::holds_alternative<sql::CatalogUpdate>(news)) purge();
    if (auto* const assignment = std::get_if<link::Assignment>(&news))
      on_demand_.on_assignment(std::move(*assignment));
  }
  void set_limits(const edge::Options& options) override { on_demand_.set_limits(options.memory); }
  void purge() override { on_demand_.purge(); }
  Duration drain() override { return on_demand_.withdraw(); }

  void add_to(edge::Statistics& now) const override {
    const demand::Statistics own = on_demand_.statistics();
    now.store += own.store;
    now.is_caching &= own.is_on;
    now.columns["light_load_reads"] = now.forwarded(sql::Reason::light_load);
    now.columns["cache_on"] = own.is_on;
    now.columns["load_percent"] = own.load_percent;
    now.columns["rescuers"] = own.rescuers.size();
    now.paragraphs.push_back(on_demand_html(own));
    std::string& lines = now.routes["/rescuers"];
    for (const std::string& site : own.rescuers) lines += site + '\n';
    edge::Metrics& out = now.metrics;
    out.add("load_percent", own.load_percent, "Use of the busiest resource.");
    out.add("rescuers", own.rescuers.size(), "Edges that take a share of this site's browsers.");
    out.add("rescuing", own.state == demand::State::rescue, "1 while this edge rescues another.");
    if (own.memcached_failures)
      out.add("memcached_failures_total", *own.memcached_failures, "Connections to it that failed.");
  }

 private:
  demand::OnDemand on_demand_;
};

flags::Setter site_address(std::string& target) {
  return [&target](const std::string& value) {
    target = value.ends_with('/') ? value.substr(0, value.size() - 1) : value;
    if (!link::is_site_address(target))
      throw SetupError{"write the site's address with no path, as in http://edge2.example:8080"};
  };
}

flags::Flags own_flags(edge::Options& options, const flags::Flags&) {
  using namespace flags;
  auto& own = options.of_modes.of<demand::Options>();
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

void settle(edge::Options& options, const edge::Mode& chosen) {
  auto& own = options.of_modes.of<demand::Options>();
  const bool is_chosen = chosen.name == "on-demand";
  edge::require(is_chosen || own == demand::Options{},
                "--ttl, --local-invalidation, --caching, --memcached or a setting of load or rescue",
                "--mode on-demand");
  edge::require(own.low_load < own.high_load, "--low-load", "to be below --high-load");
  edge::require(!own.uses_registry() || !options.secret_file.empty(), "rescue",
                "--secret-file here and at the origin service, so that no stranger can join");
  edge::require(!is_chosen || options.disk_folder.empty(), "--disk", "another mode than on-demand");
  options.apply_time_scale(own.calm_time);
  std::uint64_t& ttl = own.terms.ttl_microseconds;
  ttl = std::llround(static_cast<double>(ttl) / options.time_scale);
}

void check_load_file(const edge::Options& options) {
  const demand::LoadMeter trial{options.of_modes.of<demand::Options>()};
}

}  // namespace

// It is for sites whose load makes heartbeats late, and promises less anyway, so its lease is long.
edge::Mode on_demand_mode() {
  return {.name = "on-demand",
          .feed = edge::Feed::catalog,
          .lease = std::chrono::seconds{60},
          .columns = {"light_load_reads", "cache_on", "load_percent", "rescuers"},
          .flags = own_flags,
          .settle = settle,
          .check_files = check_load_file,
          .start = edge::start_as<CachingOnDemand>};
}

}  // namespace cbc

#include "testbed/runner/settings.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "emulated-browsers/arrivals.hpp"
#include "emulated-browsers/workloads.hpp"
#include "support/named.hpp"
#include "testbed/runner/nodes.hpp"
#include "testbed/runner/parameter.hpp"
#include "testbed/sites/workloads.hpp"

namespace cbc::lab {

using namespace std::chrono_literals;

namespace {

bool says_unlimited(const TomlValue& value) { return value.scalar_text() == "unlimited"; }

// How many runs there are, how long they last and how they are judged: nothing that makes one heavier.
std::vector<Parameter> plan_parameters() {
  using S = Settings&;
  using V = const TomlValue&;
  return {
      {"seed", Scope::experiment, "2006", [](S s, V v) { s.seed = v.integer(0, 2'000'000'000); }},
      {"repeats", Scope::experiment, "3", whole_number(&Settings::repeats, 1, 100)},
      {"extra_repeats_at_lowest", Scope::experiment, "",
       whole_number(&Settings::extra_repeats_at_lowest, 0, 100)},
      {"testbeds", Scope::experiment, "", whole_number(&Settings::testbeds, 1, 1000)},
      {"footprint.cpu", Scope::experiment, "", [](S s, V v) { s.footprint.cores = v.number(0.01, 1024); }},
      {"footprint.memory", Scope::experiment, "",
       [](S s, V v) { s.footprint.memory_bytes = between(v, parse_bytes, "64MiB", "4096GiB"); }},
      {"footprint.browsers", Scope::experiment, "",
       [](S s, V v) { s.footprint.browsers = static_cast<int>(v.integer(1, 100'000)); }},
      // The analysis reads it from the manifest.
      {"batches", Scope::experiment, "", [](S, V v) { v.integer(5, 100); }},
      // The footprint follows it.
      {"time_scale", Scope::run, "", [](S s, V v) { s.time_scale = v.number(0.05, 20); }},
      {"tie", Scope::experiment, "", [](S s, V v) { s.tie = between(v, parse_percentage, "0%", "50%"); }},
      {"warmup", Scope::experiment, "'5s'", time_span(&Settings::warmup, "0s", "24h")},
      {"measure", Scope::experiment, "'20s'", time_span(&Settings::measure, "1s", "24h")},
      {"light_load.browsers", Scope::experiment, "", [](S, V v) { v.integer(1, 100'000); }},
      {"light_load.warmup", Scope::experiment, "", [](S, V v) { between(v, parse_duration, "0s", "24h"); }},
      {"light_load.measure", Scope::experiment, "", [](S, V v) { between(v, parse_duration, "1s", "24h"); }},
      {"paper_think", Scope::experiment, "'7s'", time_span(&Settings::paper_think, "0s", "1h")},
  };
}

// The workload comes before what it is checked against.
std::vector<Parameter> workload_parameters() {
  using S = Settings&;
  using V = const TomlValue&;
  return {
      {"workload", Scope::run, "'rubbos'",
       [](S s, V v) { s.workload = v.one_of("workload", sites::workload_names()); }},
      {"data", Scope::run, "'small'",
       [](S s, V v) { s.data = v.one_of("data size", sites::data_sizes(s.workload)); }},
      {"prior_pages", Scope::run, "", whole_number(&Settings::prior_pages, 0, 1'000'000)},
      {"site_variant", Scope::run, "",
       [](S s, V v) { s.site_variant = v.one_of("variant", sites::variant_names(s.workload)); }},
      {"mix", Scope::run, "'default'",
       [](S s, V v) { s.mix = v.one_of("mix", browsers::mix_names(s.workload)); }},
      {"think", Scope::run, "'7s'", time_span(&Settings::think, "0s", "1h")},
      {"timeout", Scope::run, "'60s'", time_span(&Settings::timeout, "1ms", "1h")},
      {"edges", Scope::run, "1", whole_number(&Settings::edges, 1, most_edges)},
      {"browsers", Scope::run, "10", whole_number(&Settings::browsers, 1, 100'000)},
      {"origin_browsers", Scope::run, "", whole_number(&Settings::origin_browsers, 0, 100'000)},
      {"one_node", Scope::run, "", [](S s, V v) { s.one_node = v.boolean(); }},
      {"hotspot", Scope::run, "", [](S s, V v) { s.hotspot = v.boolean(); }},
      // It only names other values, which are in place by now.
      {"case", Scope::run, "", [](S, V) {}},
      {"pool", Scope::run, "32", whole_number(&Settings::pool, 1, 1000)},
      {"invalidation", Scope::run, "'fine'",
       [](S s, V v) {
         s.invalidation = v.one_of("invalidation", {"coarse", "fine", "row"});
       }},
      {"cache_memory", Scope::run, "'256MB'",
       [](S s, V v) { s.cache_bytes = between(v, parse_bytes, "1MB", "1000GB"); }},
      {"edge.threads", Scope::hardware, "", whole_number(&Settings::threads, 1, 256)},
  };
}

// These and the following have no fallbacks, so that the manifest has only those that an experiment uses.
std::vector<Parameter> load_parameters() {
  using S = Settings&;
  using V = const TomlValue&;
  return {
      {"rate", Scope::run, "", [](S s, V v) { s.rate = v.number(least_rate, most_rate); }},
      {"arrivals", Scope::run, "",
       [](S s, V v) {
         s.arrivals = v.one_of("kind of arrivals", {"poisson", "fixed"});
       }},
      {"rate_curve", Scope::run, "",
       [](S s, V v) {
         v.parsed(browsers::parse_rate_curve);
         s.rate_curve = v.string();
       }},
      {"protocol", Scope::run, "",
       [](S s, V v) {
         s.protocol = v.one_of("protocol", {"simple", "extended", "prepared"});
       }},
      {"conflicts", Scope::run, "",
       [](S s, V v) {
         s.conflicts = v.one_of("source of conflicts", {"derived", "declared"});
       }},
      {"pgbouncer", Scope::run, "", [](S s, V v) { s.pgbouncer = v.boolean(); }},
      {"probes", Scope::experiment, "", [](S s, V v) { s.probes = v.boolean(); }},
      {"probe_reads", Scope::experiment, "", time_span(&Settings::probe_reads, "1ms", "1min")},
      {"probe_writes", Scope::experiment, "", time_span(&Settings::probe_writes, "10ms", "10min")},
      {"recommend", Scope::experiment, "", [](S s, V v) { s.recommends = v.boolean(); }},
  };
}

void set_cpu(NodeLimits& limits, const TomlValue& value) {
  limits.follows_benchmark = value.is_string();
  limits.cpu = limits.follows_benchmark
                   ? between(value, parse_tps, "72tps", "7200000tps") / reference_core_tps
                   : value.number(0.01, 1024);
}

void add_role_parameters(std::vector<Parameter>& table, const std::string& role) {
  table.push_back({role + ".cpu", Scope::hardware, "'unlimited'", [=](Settings& s, const TomlValue& v) {
                     if (!says_unlimited(v)) set_cpu(s.roles[role], v);
                   }});
  table.push_back({role + ".memory", Scope::hardware, "'unlimited'", [=](Settings& s, const TomlValue& v) {
                     if (says_unlimited(v)) return;
                     s.roles[role].memory_bytes = between(v, parse_bytes, "64MiB", "4096GiB");
                   }});
}

void set_link_property(LinkShape& shape, std::string_view property, const TomlValue& value) {
  if (property == "rtt") shape.rtt = between(value, parse_duration, "0ms", "5s");
  if (property == "jitter") shape.jitter = between(value, parse_duration, "0ms", "250ms");
  if (property == "loss") shape.loss = between(value, parse_percentage, "0%", "50%");
  if (property != "rate") return;
  shape.bits_per_second.reset();
  if (says_unlimited(value)) return;
  shape.bits_per_second = between(value, parse_bits_per_second, "500kbit/s", "10Gbit/s");
}

// "wan" sets every WAN link; "wan2", which comes later, sets one.
void add_link_parameters(std::vector<Parameter>& table, const std::string& kind) {
  for (int only = 0; only <= most_edges; ++only) {
    for (const char* const property : {"rtt", "jitter", "loss", "rate"}) {
      const auto apply = [=](Settings& settings, const TomlValue& value) {
        if (only > settings.edges) {
          value.fail(fmt::format("there is no such link with edges = {}; raise edges", settings.edges));
        }
        for (int edge = 1; edge <= settings.edges; ++edge) {
          if (only != 0 && only != edge) continue;
          set_link_property(settings.links[kind + std::to_string(edge)], property, value);
        }
      };
      const std::string link = only == 0 ? kind : kind + std::to_string(only);
      table.push_back({fmt::format("{}.{}", link, property), Scope::hardware, "", apply});
    }
  }
}

const std::vector<Parameter>& parameters() {
  static const std::vector<Parameter> table = [] {
    std::vector<Parameter> all;
    for (const auto group :
         {plan_parameters, workload_parameters, load_parameters, architecture_parameters}) {
      for (Parameter& parameter : group()) all.push_back(std::move(parameter));
    }
    for (const char* const role : {"origin", "edge", "client"}) add_role_parameters(all, role);
    for (const char* const kind : {"wan", "lan"}) add_link_parameters(all, kind);
    return all;
  }();
  return table;
}

struct EdgeFlag {
  const char* name;
  std::string text;  // The edge's default, unless the experiment has one.
};

// The edge would refuse them too, but only when its run's turn came.
template <typename Parser>
void check_below(const Values& values, Parser parser, EdgeFlag low, EdgeFlag high) {
  for (EdgeFlag* const flag : {&low, &high}) {
    if (values.contains(flag->name)) flag->text = values.at(flag->name).scalar_text();
  }
  if (parser(low.text) < parser(high.text)) return;
  values.at(values.contains(low.name) ? low.name : high.name)
      .fail(fmt::format("{} is {} and {} {}; keep the first below the second", low.name, low.text, high.name,
                        high.text));
}

// A cache fills, and a mean settles, by the number of requests. Light runs are cheap, so they can be long.
void lengthen_light_load(Settings& settings, const Values& values) {
  const auto most = values.find("light_load.browsers");
  for (const auto& [name, phase] :
       {std::pair{"light_load.warmup", &settings.warmup}, {"light_load.measure", &settings.measure}}) {
    const auto length = values.find(name);
    if (length == values.end()) continue;
    if (most == values.end()) length->second.fail("say which loads are light; set light_load.browsers too");
    if (settings.browsers <= most->second.integer(1, 100'000)) *phase = length->second.parsed(parse_duration);
  }
}

// Counters are sampled once in each of the host's seconds.
void check_time_scale(const Settings& settings, const Values& values) {
  const double measure_s = std::chrono::duration<double>{settings.measure}.count();
  const auto batches = values.find("batches");
  if (batches != values.end() && settings.repeats == 1 &&
      measure_s < settings.time_scale * static_cast<double>(batches->second.integer(1, 100))) {
    batches->second.fail("a batch would last under a second of the host; measure for longer, or write fewer");
  }
  if (measure_s < settings.time_scale) {
    values.at("time_scale")
        .fail("the measure phase would last under a second of the host; lengthen it, or lower the scale");
  }
}

void check_together(const Settings& settings, const Values& values) {
  check_time_scale(settings, values);
  if (settings.browsers < settings.edges_with_browsers()) {
    values.at("browsers").fail(fmt::format("{} edges need at least as many browsers", settings.edges));
  }
  check_below(values, parse_percentage, {"low_watermark", "70%"}, {"high_watermark", "90%"});
  check_below(values, parse_bytes, {"rabin_minimum", "256B"}, {"rabin_average", "4KiB"});
  check_below(values, parse_percentage, {"low_load", "50%"}, {"high_load", "75%"});
  if (settings.rate == 0 && !settings.rate_curve.empty())
    values.at("rate_curve").fail("this shapes the rate of an open loop; set rate too");
  if (settings.one_node && settings.edges > 1)
    values.at("one_node").fail(fmt::format("one node cannot be {} edges; set edges = 1", settings.edges));
  for (const Link& link : topology_of(settings)) {
    if (2 * link.shape.jitter <= link.shape.rtt) continue;
    const auto own = values.find(link.name + ".jitter");
    (own != values.end() ? own->second : values.at(link.kind + ".jitter"))
        .fail(fmt::format("a packet cannot arrive before it is sent; keep the jitter within half of {}'s "
                          "round trip of {:g} ms",
                          link.name, link.shape.rtt.count() / 1e3));
  }
}

}  // namespace

std::vector<std::string> parameter_names(Scope least) {
  std::vector<std::string> names;
  for (const Parameter& parameter : parameters()) {
    if (parameter.scope >= least) names.push_back(parameter.name);
  }
  return names;
}

bool shapes_only_the_plan(std::string_view name) {
  const std::vector<std::string> names = names_in(plan_parameters());
  return std::find(names.begin(), names.end(), name) != names.end();
}

Values default_values() {
  Values values;
  for (const Parameter& parameter : parameters()) {
    if (parameter.fallback.empty()) continue;
    const std::string line = fmt::format("'{}' = {}", parameter.name, parameter.fallback);
    values.emplace(parameter.name, TomlValue::parse(line, "(defaults)").at(parameter.name));
  }
  return values;
}

Settings settings_from(const Values& values) {
  Settings settings;
  // A browser that waits for a processor sends late, and charges its wait to the site.
  settings.roles = {{"origin", {}}, {"edge", {}}, {"client", {.is_favoured = true}}};
  for (const Parameter& parameter : parameters()) {
    if (const auto found = values.find(parameter.name); found != values.end()) {
      parameter.apply(settings, found->second);
    }
  }
  lengthen_light_load(settings, values);
  check_together(settings, values);
  return settings;
}

}  // namespace cbc::lab

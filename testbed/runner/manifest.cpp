#include "testbed/runner/manifest.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "emulated-browsers/crowd.hpp"
#include "support/system.hpp"
#include "support/text_file.hpp"
#include "support/units.hpp"
#include "testbed/clients/pgbench.hpp"
#include "testbed/runner/claims_json.hpp"
#include "testbed/runner/installation.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

namespace {

using lab::json_of;

constexpr int manifest_format = 1;

template <typename Value>
ManifestJson or_null(const std::optional<Value>& value) {
  return value ? ManifestJson(*value) : ManifestJson();
}

template <typename Pairs>
ManifestJson object_of(const Pairs& values) {
  auto json = ManifestJson::object();
  for (const auto& [name, value] : values) json[name] = json_of(value);
  return json;
}

ManifestJson json_of(const Calibration& result, const std::string& backend) {
  const LinkShape& shape = result.link.shape;
  // A scaled time was rounded to a microsecond of the host.
  const auto rounded = [&](double ms) { return shape.time_scale == 1 ? ms : std::round(ms * 20) / 20; };
  return {{"name", result.link.name},
          {"kind", result.link.kind},
          {"backend", backend},
          {"rtt_ms", rounded(shape.in_ms(shape.rtt))},
          {"measured_rtt_ms", or_null(result.rtt_ms)},
          {"mbit", or_null(shape.mbit())},
          {"measured_mbit", or_null(result.mbit)},
          {"jitter_ms", rounded(shape.in_ms(shape.jitter))},
          {"measured_jitter_ms", or_null(result.jitter_ms)},
          {"loss", shape.loss},
          {"measured_loss", or_null(result.loss)},
          {"time_scale", shape.time_scale},
          {"calibrated", result.misses().empty()}};
}

// Changes when the file does. It guards against slips, not against forgery.
std::string fingerprint(const std::string& file) {
  return fmt::format("{:016x}", std::hash<std::string>{}(read_text_file(file)));
}

// Only what the experiment uses, as in the manifests of 0.1.0, which --resume compares with this.
void add_variants(ManifestJson& json, const Experiment& experiment) {
  for (const Series& series : experiment.variants.declared_series())
    json["series"][series.name] = {{"architecture", series.architecture},
                                   {"settings", object_of(series.own)}};
  for (const Case& one : experiment.variants.cases()) {
    json["cases"][one.name] = {{"architectures", one.only}, {"settings", object_of(one.own)}};
    if (one.extra_repeats > 0) json["cases"][one.name]["extra_repeats"] = one.extra_repeats;
  }
  if (const auto& simulation = experiment.points.front().stated.simulation) {
    json["simulate"] = {{"unit", simulation->unit},
                        {"sizes", simulation->sizes},
                        {"wan_ms", simulation->wan.count() / 1e3},
                        {"policies", policy_names()}};
  }
}

// A dump may be too large to read for this.
std::string stamp_of(const std::string& file) {
  std::error_code absent;
  return fmt::format("{} bytes, changed at {}", static_cast<std::int64_t>(fs::file_size(file, absent)),
                     fs::last_write_time(file, absent).time_since_epoch().count());
}

void add_own_workload(ManifestJson& json, const OwnWorkload& own) {
  for (const char* const unused : {"workload", "data", "mix"}) json["settings"].erase(unused);
  std::vector<std::string> stamps(own.dumps.size());
  std::transform(own.dumps.begin(), own.dumps.end(), stamps.begin(), stamp_of);
  if (!stamps.empty()) json["schema_stamp"] = fmt::format("{}", fmt::join(stamps, "; "));
  if (!own.variables.empty()) json["define"] = own.variables;
  if (!own.command.empty()) json["client_command"] = own.command;
  if (!own.site_command.empty()) json["site_command"] = own.site_command;
  for (const std::string& script : own.pgbench) {
    const std::string name = PgbenchScript::named(script).name;
    json["pgbench"][script] = name.starts_with('/') ? fingerprint(name) : "built in";
  }
}

void add_timeline(ManifestJson& json, const Settings& common) {
  if (common.search)
    json["search"] = {{"bound_ms", common.search->latency.count() / 1e3},
                      {"percentile", common.search->percentile}};
  for (const Fault& fault : common.faults) {
    json["faults"].push_back(
        fmt::format("{} from {:g} s{}", fault.text(), Seconds{fault.at}.count(),
                    fault.until ? fmt::format(" to {:g} s", Seconds{*fault.until}.count()) : ""));
  }
}

ManifestJson json_of(const browsers::Graph& graph) {
  auto states = ManifestJson::object();
  for (browsers::StateId id = 0; id < graph.states.size(); ++id) {
    const browsers::State& state = graph.states[id];
    const auto& sums = graph.start_sums;
    if (sums.empty() && !graph.can_reach(id)) continue;
    const double start =
        sums.empty() ? id == browsers::home_state : (sums[id] - (id > 0 ? sums[id - 1] : 0)) / sums.back();
    auto& json = states[state.name] = {{"start", start}, {"back", state.back}, {"end", state.end}};
    if (state.think) json["think_ms"] = state.think->count() / 1e3;
    for (browsers::StateId to = 0; to < state.next.size(); ++to) {
      if (state.next[to] > 0) json["next"][graph.states[to].name] = state.next[to];
    }
  }
  return states;
}

ManifestJson graphs_of(const Experiment& experiment) {
  auto graphs = ManifestJson::object();
  std::set<std::pair<std::string, std::string>> mixes;
  for (const Point& point : experiment.points) {
    const Settings& settings = point.settings;
    if (settings.own.has_client() || !mixes.emplace(settings.workload, settings.mix).second) continue;
    const browsers::Crowd crowd{
        {data_root(), settings.workload, settings.data, settings.mix, settings.graph}};
    const auto name_of = [&](const fs::path& file) {
      return fmt::format("{} ({})", file.filename().string(), settings.workload);
    };
    graphs[name_of(crowd.options().graph)] = json_of(crowd.graph());
    if (crowd.author_graph()) graphs[name_of(crowd.options().author_graph)] = json_of(*crowd.author_graph());
  }
  return graphs;
}

void add_lists(ManifestJson& json, const Experiment& experiment) {
  json["settings"] = object_of(experiment.parameters.fixed());
  json["sweep"] = ManifestJson::object();
  for (const Sweep& sweep : experiment.parameters.sweeps()) {
    for (const TomlValue& value : sweep.values) json["sweep"][sweep.parameter].push_back(json_of(value));
  }
  json["figures"] = json["claims"] = ManifestJson::array();
  for (const Figure& figure : experiment.figures) {
    json["figures"].push_back(
        {{"name", figure.name}, {"title", figure.title}, {"x", figure.x}, {"y", figure.y}});
  }
  for (const Claim& claim : experiment.claims) json["claims"].push_back(json_of(claim));
}

ManifestJson json_of(const Experiment& experiment, const Conditions& conditions) {
  const Settings& common = experiment.points.front().stated;
  // A light load has phases of its own.
  const auto seconds_of = [&](const char* phase) {
    return Seconds{experiment.parameters.fixed().at(phase).parsed(parse_duration)}.count();
  };
  ManifestJson json{{"name", experiment.name},
                    {"title", experiment.title},
                    {"scale", experiment.scale},
                    {"workload", common.workload},
                    {"data", common.data},
                    {"mix", common.graph.empty() ? common.mix : fs::path{common.graph}.filename().string()},
                    {"think_ms", common.think.count() / 1e3},
                    {"paper_think_ms", common.paper_think.count() / 1e3},
                    {"warmup_s", seconds_of("warmup")},
                    {"measure_s", seconds_of("measure")},
                    {"repeats", common.repeats},
                    {"profile", experiment.profile},
                    {"architectures", experiment.architectures},
                    {"backend", conditions.backend},
                    {"congestion_control", conditions.congestion_control},
                    {"side_by_side", conditions.side_by_side},
                    {"cpu_limits_applied", conditions.cpu_limited},
                    {"memory_limits_applied", conditions.memory_limited}};
  if (common.time_scale != 1) json["time_scale"] = common.time_scale;
  if (common.tie > 0) json["tie"] = common.tie;
  if (!conditions.hosts.empty()) json["hosts"] = conditions.hosts;
  if (!common.graph.empty()) json["graph_fingerprint"] = fingerprint(common.graph);
  add_variants(json, experiment);
  add_lists(json, experiment);
  add_timeline(json, common);
  if (common.is_own()) add_own_workload(json, common.own);
  return json;
}

ManifestJson planned_runs(const Experiment& experiment) {
  auto runs = ManifestJson::array();
  for (const Run& run : plan_runs(experiment)) {
    const Point& point = *run.point;
    runs.push_back({{"run", run.id},
                    {"architecture", point.architecture},
                    {"workload", run.settings().workload},
                    {"edges", run.settings().edges},
                    {"browsers", run.settings().browsers},
                    {"repeat", run.repeat},
                    {"parameters", object_of(point.swept)}});
    if (point.series != point.architecture) runs.back()["series"] = point.series;
    if (!point.varied.empty()) runs.back()["settings"] = object_of(point.varied);
  }
  return runs;
}

ManifestJson cpu_of(const Machine& machine) {
  return {{"model", machine.cpu_model}, {"cores", machine.cores}};
}

ManifestJson sitting_of(const Manifest& manifest) {
  const Provenance& provenance = manifest.provenance;
  auto links = ManifestJson::array();
  for (const Calibration& link : manifest.links) links.push_back(json_of(link, manifest.conditions.backend));
  ManifestJson json{{"commit", provenance.commit},
                    {"versions", provenance.versions},
                    {"kernel", provenance.machine.kernel},
                    {"cpu", cpu_of(provenance.machine)},
                    {"cgroup_version", provenance.machine.cgroup_version},
                    {"command", provenance.command},
                    {"started", provenance.started},
                    {"links", links}};
  if (provenance.machine.core_tps) json["core_tps"] = *provenance.machine.core_tps;
  for (const auto& [name, host] : provenance.hosts) {
    json["hosts"][name] = {{"kernel", host.kernel},
                           {"cpu", cpu_of(host)},
                           {"cgroup_version", host.cgroup_version},
                           {"PostgreSQL", host.postgres},
                           {"core_tps", or_null(host.core_tps)}};
  }
  return json;
}

// A path or an argument need not be UTF-8.
std::string text_of(const ManifestJson& json, int indent) {
  return json.dump(indent, ' ', false, ManifestJson::error_handler_t::replace);
}

ManifestJson read_manifest(const fs::path& file) {
  ManifestJson json = ManifestJson::parse(contents_of(file), nullptr, false);
  if (!json.is_object() || json["format"] != manifest_format || !json["experiment"].is_object() ||
      !json["notes"].is_array()) {
    throw SetupError{
        fmt::format("{} is damaged or not of format {}, so it cannot be resumed; start afresh with "
                    "another --out",
                    file.string(), manifest_format)};
  }
  return json;
}

std::optional<std::string> first_difference(const std::string& name, ManifestJson was, ManifestJson now) {
  if (!was.is_object() || !now.is_object()) {
    if (was == now) return std::nullopt;
    return fmt::format("{} was {:.200} and is now {:.200}", name, text_of(was, -1), text_of(now, -1));
  }
  ManifestJson both = now;
  both.update(was);
  for (const auto& item : both.items()) {
    const std::string inner = name.empty() ? item.key() : name + "." + item.key();
    if (auto found = first_difference(inner, was[item.key()], now[item.key()])) return found;
  }
  return std::nullopt;
}

}  // namespace

void Manifest::write(const fs::path& file) const {
  ManifestJson json{{"format", manifest_format}, {"seed", experiment.common().seed}};
  json.update(sitting_of(*this));
  json["notes"] = conditions.notes;
  json["experiment"] = json_of(experiment, conditions);
  json["runs"] = planned_runs(experiment);
  json["graphs"] = graphs_of(experiment);
  replace_file(file, text_of(json, 2) + '\n');
}

void Manifest::require_same_as(const fs::path& file) const {
  ManifestJson recorded = read_manifest(file);
  const auto as_written = ManifestJson::parse(text_of(json_of(experiment, conditions), -1));
  auto difference = first_difference("", recorded["experiment"], as_written);
  if (!difference) difference = first_difference("cpu", recorded["cpu"], sitting_of(*this)["cpu"]);
  for (const auto& [name, host] : provenance.hosts) {
    if (!difference)
      difference = first_difference("the cpu of " + name, recorded["hosts"][name]["cpu"], cpu_of(host));
  }
  if (!difference && recorded["runs"] != planned_runs(experiment))
    difference = "the order of its runs differs";
  if (!difference) return;
  throw SetupError{
      fmt::format("cannot resume {}, because the experiment has changed: {}; undo that, or start "
                  "afresh with another --out",
                  file.parent_path().string(), *difference)};
}

void Manifest::add_to(const fs::path& file) const {
  ManifestJson json = read_manifest(file);
  json["resumed"].push_back(sitting_of(*this));
  json["notes"].push_back(fmt::format("The experiment was interrupted, and resumed at {} with commit {}.",
                                      provenance.started, provenance.commit));
  replace_file(file, text_of(json, 2) + '\n');
}

}  // namespace cbc::lab

#include "testbed/runner/experiment.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/nearest.hpp"
#include "support/text_file.hpp"
#include "testbed/runner/overrides.hpp"
#include "testbed/runner/search.hpp"
#include "testbed/runner/time_scale.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

namespace {

constexpr int file_format = 1;

// A table that sets parameters, and the folder that its paths start from.
struct Source {
  TomlValue table;
  fs::path base;
  std::vector<std::string> other_keys{"profile",  "architectures", "graph",   "series",  "cases",
                                      "simulate", "schema",        "pgbench", "command", "site_command",
                                      "faults",   "search",        "define"};
};

std::optional<Choice> last_choice(const std::vector<Source>& sources, std::string_view key) {
  std::optional<Choice> last;
  for (const Source& source : sources) {
    if (const auto value = source.table.find(key)) last = Choice{*value, source.base};
  }
  return last;
}

std::vector<TomlValue> all_tables(const std::vector<Source>& sources, std::string_view key) {
  std::vector<TomlValue> tables;
  for (const Source& source : sources) {
    if (const auto table = source.table.find(key)) tables.push_back(*table);
  }
  return tables;
}

TomlValue read_versioned(const fs::path& file) {
  TomlValue document = TomlValue::read(file);
  const auto format = document.find("format");
  if (format && format->integer(1, 1'000'000) != file_format) {
    format->fail(fmt::format("this cbc-lab reads format {}; use a newer one", file_format));
  }
  return document;
}

Layers layers_over(const fs::path& profile) {
  Layers layers;
  layers.add(read_versioned(profile), Scope::hardware, {"format", "title"});
  return layers;
}

std::string read_graph_path(const std::optional<Choice>& graph) {
  if (!graph) return "";
  return graph->value.parsed([&](const std::string& name) {
    read_text_file(graph->base / name);
    return fs::canonical(graph->base / name).string();
  });
}

// Each case is run, unless a source sweeps fewer.
void sweep_cases(Experiment& experiment) {
  std::vector<std::string> names;
  for (const Case& one : experiment.variants.cases()) names.push_back(toml_string(one.name));
  if (names.empty()) return;
  experiment.parameters.add(parse_assignment(fmt::format("sweep.case=[{}]", fmt::join(names, ","))),
                            Scope::experiment, {});
}

void add_points(Experiment& experiment, const Values& shared, std::size_t setting) {
  const Variants& variants = experiment.variants;
  const auto named = shared.find("case");
  const Case in_case =
      named == shared.end() ? Case{} : variants.case_named(named->second.string(), named->second);
  Point point{.setting = setting};
  for (const Sweep& sweep : experiment.parameters.sweeps()) {
    if (in_case.own.contains(sweep.parameter))
      in_case.own.at(sweep.parameter).fail("this is also swept; remove one");
    point.swept.emplace_back(sweep.parameter, shared.at(sweep.parameter));
  }
  for (const std::string& name : experiment.architectures) {
    if (!in_case.only.empty() && !std::count(in_case.only.begin(), in_case.only.end(), name)) continue;
    // Inserting leaves what is there, so the series wins over the case, and that over the rest.
    auto [series, architecture, values] = variants.series(name);
    values.insert(in_case.own.begin(), in_case.own.end());
    values.insert(shared.begin(), shared.end());
    Point& own = experiment.points.emplace_back(point);
    own.settings = settings_from(values);
    if (architecture == "content-blind" && own.settings.changes == "templates" &&
        own.settings.origin_browsers > 0) {
      values.at("origin_browsers")
          .fail(fmt::format(
              "their writes bypass the edges, so the cache of {} would stay stale; set changes = \"wal\"",
              series));
    }
    own.repeats = own.settings.repeats + in_case.extra_repeats;
    own.series = series;
    own.architecture = architecture;
    for (const std::string& parameter : variants.parameters()) {
      if (values.contains(parameter)) own.varied.emplace(parameter, values.at(parameter));
    }
  }
}

void repeat_lowest_load(std::vector<Point>& points) {
  int lowest = points.front().settings.browsers;
  for (const Point& point : points) lowest = std::min(lowest, point.settings.browsers);
  for (Point& point : points) {
    if (point.settings.browsers == lowest) point.repeats += point.settings.extra_repeats_at_lowest;
  }
}

// A search sweeps the rate, whatever else does.
std::optional<LatencyBound> sweep_search(Experiment& experiment, const std::vector<TomlValue>& tables) {
  if (tables.empty()) return std::nullopt;
  const SearchRequest request = read_search(tables);
  experiment.parameters.add(parse_assignment(fmt::format("sweep.rate=[{}]", fmt::join(request.rates, ","))),
                            Scope::experiment, {});
  const std::vector<std::string> varied = experiment.variants.parameters();
  if (std::count(varied.begin(), varied.end(), "rate"))
    tables.back().fail("this chooses the rate; remove it from series and cases");
  return request.bound;
}

// The keys that are no parameters, as they hold paths or tables.
void complete_points(Experiment& experiment, const std::vector<Source>& sources) {
  const auto last = [&](std::string_view key) { return last_choice(sources, key); };
  const std::string graph = read_graph_path(last("graph"));
  const auto simulate = all_tables(sources, "simulate");
  const auto simulation = simulate.empty() ? std::nullopt : std::optional{simulation_from(simulate)};
  for (Point& point : experiment.points) {
    point.settings.graph = graph;
    point.settings.simulation = simulation;
    choose_own_workload({last("schema"), last("pgbench"), last("command"), last("site_command"),
                         all_tables(sources, "define")},
                        point.settings);
    if (point.architecture == "page-cache" && point.settings.own.has_client())
      last("architectures")
          ->value.fail("page-cache needs a site and browsers; leave it out, or give a site_command");
    if (const auto faults = last("faults"))
      point.settings.faults = read_faults(faults->value, point.settings);
    point.stated = std::exchange(point.settings, in_host_time(point.settings));
  }
}

Experiment resolve(const Library& library, const std::vector<Source>& sources) {
  const auto chosen = last_choice(sources, "profile");
  const auto find_profile = [&](const std::string& name) {
    return library.profiles().find(name, chosen->base);
  };
  const fs::path profile =
      chosen ? chosen->value.parsed(find_profile) : library.profiles().find(default_profile);
  Experiment experiment{.profile = profile.stem(), .parameters = layers_over(profile)};
  for (const Source& source : sources) experiment.variants.add(source.table);
  sweep_cases(experiment);
  for (const Source& source : sources) {
    experiment.parameters.add(source.table, Scope::experiment, source.other_keys);
    if (const auto list = source.table.find("architectures"))
      experiment.architectures = experiment.variants.read_series_names(*list);
  }
  if (experiment.architectures.empty()) sources[0].table.fail("the key 'architectures' is missing; add it");
  const auto search = sweep_search(experiment, all_tables(sources, "search"));
  std::size_t setting = 0;
  for (const Values& values : experiment.parameters.points()) add_points(experiment, values, setting++);
  if (experiment.points.empty())
    last_choice(sources, "architectures")->value.fail("no case runs any of these; name others");
  for (Point& point : experiment.points) point.settings.search = search;
  repeat_lowest_load(experiment.points);
  complete_points(experiment, sources);
  return experiment;
}

void add_to(Vocabulary& words, const Experiment& experiment) {
  for (const Sweep& sweep : experiment.parameters.sweeps()) {
    for (const TomlValue& value : sweep.values) words.values[sweep.parameter].insert(value.scalar_text());
  }
  if (const auto& simulation = experiment.common().simulation) {
    for (const std::uint64_t size : simulation->sizes)
      words.values[simulated_size].insert(std::to_string(size));
  }
  for (const std::string& name : experiment.variants.series_names()) words.series.insert(name);
}

// Returns the parameters that they set.
std::set<std::string> add_assignments(std::vector<Source>& sources, const Choices& choices) {
  refuse_conflicts(choices.assignments);
  std::vector<std::string> assignments = choices.presets;
  assignments.insert(assignments.end(), choices.assignments.begin(), choices.assignments.end());
  Variants declared;
  for (const Source& source : sources) declared.add(source.table);
  std::set<std::string> assigned;
  for (const std::string& assignment : assignments) {
    const TomlValue table = sources.emplace_back(Source{parse_assignment(assignment)}).table;
    for (const auto& [name, value] : dotted_entries(table, {})) {
      assigned.insert(name);
      // A misspelt case would be a new one, and the one that was meant would run unchanged.
      if (name.starts_with("cases.")) declared.case_named(name.substr(name.find('.') + 1), value);
    }
  }
  return assigned;
}

// The file's top level is its quick scale, unless it says otherwise.
std::map<std::string, std::vector<Source>> sources_by_scale(const TomlValue& document, const fs::path& base) {
  Source top{document, base};
  top.other_keys.insert(top.other_keys.end(), {"format", "title", "scales", "figures", "claims"});
  std::map<std::string, std::vector<Source>> scales{{"quick", {top}}};
  if (const auto tables = document.find("scales")) {
    tables->allow_only({"smoke", "quick", "paper"});
    for (const auto& [name, table] : tables->entries()) scales[name] = {top, {table, base}};
  }
  return scales;
}

std::string experiment_name(const fs::path& file) {
  std::string name = file.stem();
  if (name.empty() || name.starts_with('.')) {
    throw SetupError{
        fmt::format("{}: the file's name is the experiment's; start it with a letter", file.string())};
  }
  return name;
}

}  // namespace

Experiment read_experiment(const Library& library, const fs::path& file, const Choices& choices) {
  const TomlValue document = read_versioned(file);
  auto scales = sources_by_scale(document, file.parent_path());
  std::vector<std::string> offered;
  Vocabulary words;
  for (const auto& [name, sources] : scales) {
    add_to(words, resolve(library, sources));
    offered.push_back(name);
  }
  if (!scales.contains(choices.scale)) {
    throw SetupError{fmt::format("{}: {}", file.string(), unknown_name("scale", choices.scale, offered))};
  }
  std::vector<Source>& sources = scales[choices.scale];
  const Experiment as_written = resolve(library, sources);
  const std::set<std::string> assigned = add_assignments(sources, choices);

  Experiment experiment = resolve(library, sources);
  experiment.name = experiment_name(file);
  const auto title = document.find("title");
  experiment.title = title ? title->string() : experiment.name;
  experiment.scale = choices.scale;
  experiment.scales = offered;
  add_to(words, experiment);
  words.simulates = experiment.common().simulation.has_value();
  words.searches = experiment.common().search.has_value();
  words.folder = file.parent_path();
  for (const Sweep& sweep : experiment.parameters.sweeps()) words.axes.insert(sweep.parameter);
  for (const Series& series : experiment.variants.declared_series()) {
    for (const auto& [name, value] : series.own) words.axes.insert(name);
  }
  if (const auto figures = document.find("figures")) experiment.figures = read_figures(*figures, words);
  if (const auto claims = document.find("claims")) experiment.claims = read_claims(*claims, words);
  heed_overrides(experiment, as_written, assigned);
  return experiment;
}

Settings read_profile(const Library& library, const std::string& profile,
                      const std::vector<std::string>& assignments) {
  refuse_conflicts(assignments);
  Layers layers = layers_over(library.profiles().find(profile));
  layers.add(parse_assignment(fmt::format("browsers={}", most_edges)), Scope::experiment, {});
  for (const std::string& text : assignments) layers.add(parse_assignment(text), Scope::experiment, {});
  if (!layers.sweeps().empty())
    layers.sweeps()[0].values[0].fail("only an experiment can sweep; set one value");
  return in_host_time(settings_from(layers.fixed()));
}

}  // namespace cbc::lab

#include "testbed/runner/experiment.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/nearest.hpp"
#include "support/text_file.hpp"
#include "testbed/runner/architecture.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

namespace {

constexpr int file_format = 1;

// A table that sets parameters, and the folder that its paths start from.
struct Source {
  TomlValue table;
  fs::path base;
  std::vector<std::string> other_keys{"profile", "architectures", "graph"};
};

struct Choice {
  TomlValue value;
  fs::path base;
};

std::optional<Choice> last_choice(const std::vector<Source>& sources, std::string_view key) {
  std::optional<Choice> last;
  for (const Source& source : sources) {
    if (const auto value = source.table.find(key)) last = Choice{*value, source.base};
  }
  return last;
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

std::vector<std::string> read_architectures(const TomlValue& list) {
  std::vector<std::string> names;
  for (const TomlValue& value : list.is_array() ? list.elements() : std::vector{list}) {
    const std::string name = value.one_of("architecture", architecture_names());
    if (std::count(names.begin(), names.end(), name)) value.fail("'" + name + "' is listed twice");
    names.push_back(name);
  }
  if (names.empty()) list.fail("the list is empty; name at least one architecture");
  return names;
}

std::string read_graph_path(const std::optional<Choice>& graph) {
  if (!graph) return "";
  return graph->value.parsed([&](const std::string& name) {
    read_text_file(graph->base / name);
    return fs::canonical(graph->base / name).string();
  });
}

Experiment resolve(const Library& library, const std::vector<Source>& sources) {
  const auto chosen = last_choice(sources, "profile");
  const auto find_profile = [&](const std::string& name) {
    return library.profiles().find(name, chosen->base);
  };
  const fs::path profile =
      chosen ? chosen->value.parsed(find_profile) : library.profiles().find(default_profile);
  Experiment experiment{.profile = profile.stem(), .parameters = layers_over(profile)};
  for (const Source& source : sources) {
    experiment.parameters.add(source.table, Scope::experiment, source.other_keys);
    if (const auto list = source.table.find("architectures"))
      experiment.architectures = read_architectures(*list);
  }
  if (experiment.architectures.empty()) sources[0].table.fail("the key 'architectures' is missing; add it");
  const std::string graph = read_graph_path(last_choice(sources, "graph"));
  for (const Values& values : experiment.parameters.points()) {
    Point& point = experiment.points.emplace_back(Point{settings_from(values)});
    point.settings.graph = graph;
    for (const Sweep& sweep : experiment.parameters.sweeps()) {
      point.swept.emplace_back(sweep.parameter, values.at(sweep.parameter));
    }
  }
  return experiment;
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
  for (const auto& [name, sources] : scales) {
    resolve(library, sources);
    offered.push_back(name);
  }
  if (!scales.contains(choices.scale)) {
    throw SetupError{fmt::format("{}: {}", file.string(), unknown_name("scale", choices.scale, offered))};
  }
  std::vector<Source>& sources = scales[choices.scale];
  for (const std::string& assignment : choices.assignments) sources.push_back({parse_assignment(assignment)});

  Experiment experiment = resolve(library, sources);
  experiment.name = experiment_name(file);
  const auto title = document.find("title");
  experiment.title = title ? title->string() : experiment.name;
  experiment.scale = choices.scale;
  experiment.scales = offered;
  std::vector<std::string> swept;
  for (const Sweep& sweep : experiment.parameters.sweeps()) swept.push_back(sweep.parameter);
  if (const auto figures = document.find("figures")) experiment.figures = read_figures(*figures, swept);
  if (const auto claims = document.find("claims")) experiment.claims = read_claims(*claims);
  return experiment;
}

Settings read_profile(const Library& library, const std::string& profile,
                      const std::vector<std::string>& assignments) {
  Layers layers = layers_over(library.profiles().find(profile));
  layers.add(parse_assignment(fmt::format("browsers={}", most_edges)), Scope::experiment, {});
  for (const std::string& text : assignments) layers.add(parse_assignment(text), Scope::experiment, {});
  if (!layers.sweeps().empty())
    layers.sweeps()[0].values[0].fail("only an experiment can sweep; set one value");
  return settings_from(layers.fixed());
}

}  // namespace cbc::lab

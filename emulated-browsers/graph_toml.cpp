#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "emulated-browsers/graph.hpp"
#include "support/nearest.hpp"
#include "support/toml_file.hpp"
#include "support/units.hpp"

namespace cbc::browsers {
namespace {

constexpr int graph_format = 1;
constexpr double sum_tolerance = 1e-6;
constexpr std::size_t most_states = 1000;

void check_graph_format(const TomlValue& format) {
  if (format.integer(1, std::numeric_limits<int>::max()) != graph_format) {
    format.fail(fmt::format("this program reads graphs of format {}; use a newer GlobeCBC", graph_format));
  }
}

StateId state_named(const std::string& name, const TomlValue& place, const std::vector<std::string>& names) {
  const auto found = std::find(names.begin(), names.end(), name);
  if (found == names.end()) place.fail(unknown_name("state", name, names));
  return found - names.begin();
}

void read_transitions(const TomlValue& table, const TomlValue& all_states,
                      const std::vector<std::string>& names, State& state) {
  if (const auto next = table.find("next")) {
    for (const auto& [name, value] : next->entries()) {
      const StateId to = state_named(name, value, names);
      state.next[to] = value.number(0, 1);
      if (state.next[to] > 0 && !all_states.find(name)) {
        value.fail(fmt::format("nothing says where to go from '{0}'; add a table [states.{0}]", name));
      }
    }
  }
  if (const auto back = table.find("back")) state.back = back->number(0, 1);
  if (const auto end = table.find("end")) state.end = end->number(0, 1);
  state.keeps_history = state.back > 0;

  const double sum = std::accumulate(state.next.begin(), state.next.end(), state.back + state.end);
  if (std::abs(sum - 1) > sum_tolerance) {
    table.fail(fmt::format("the probabilities add up to {:.7g}; make next, back and end add up to 1", sum));
  }
}

std::chrono::microseconds read_think_time(const TomlValue& value) {
  const auto time = value.parsed(parse_duration);
  if (time > std::chrono::hours{1}) value.fail("write a time of at most 1h");
  return time;
}

// They go into CSV files as they are.
std::vector<std::string> own_state_names(const TomlValue& states) {
  std::vector<std::string> names;
  const auto is_plain = [](unsigned char letter) {
    return std::isalnum(letter) || letter == '-' || letter == '_';
  };
  for (const auto& [name, table] : states.entries()) {
    if (name.empty() || name.size() > 64 || name[0] == '-' ||
        !std::all_of(name.begin(), name.end(), is_plain))
      table.fail("write a name of up to 64 letters, digits, '-' and '_', with no '-' at its start");
    names.push_back(name);
  }
  if (names.empty() || names.size() > most_states)
    states.fail(fmt::format("give from 1 to {} states", most_states));
  return names;
}

void read_starts(const TomlValue& document, const std::vector<std::string>& names, Graph& graph) {
  std::vector<double> weights(names.size());
  const auto start_at = [&](const std::string& name, double weight, const TomlValue& place) {
    const StateId state = state_named(name, place, names);
    if (graph.states[state].recipe.urls.empty())
      place.fail(
          fmt::format("sessions start at '{}', with no page to take a link from; give it a 'url'", name));
    weights[state] = weight;
  };
  const auto start = document.find("start");
  if (!start) {
    start_at(names[0], 1, document.at("states").at(names[0]));
  } else if (!start->is_table()) {
    start_at(start->string(), 1, *start);
  } else {
    for (const auto& [name, weight] : start->entries()) start_at(name, weight.number(1e-9, 1e15), weight);
    if (start->entries().empty()) start->fail("name at least one state");
  }
  std::partial_sum(weights.begin(), weights.end(), std::back_inserter(graph.start_sums));
}

}  // namespace

Graph parse_toml_graph(std::string_view text, const std::string& file,
                       const std::vector<std::string>& interactions) {
  const TomlValue document = TomlValue::parse(text, file);
  // A newer format may have keys that we do not know, and should be refused for the right reason.
  if (const auto format = document.find("format")) check_graph_format(*format);
  const bool is_own = interactions.empty();
  std::vector<std::string> keys{"format", "states"}, state_keys{"next", "back", "end", "think"};
  if (is_own) {
    keys.emplace_back("start");
    state_keys.insert(state_keys.end(), own::recipe_keys.begin(), own::recipe_keys.end());
  }
  document.allow_only(keys);
  check_graph_format(document.at("format"));

  const TomlValue states = document.at("states");
  const std::vector<std::string> names = is_own ? own_state_names(states) : interactions;
  Graph graph;
  for (const std::string& name : names)
    graph.states.push_back({.name = name, .next = std::vector<double>(names.size())});
  // Headings first: a misspelt one should be blamed, and not the transitions that lead to it.
  for (const auto& [name, table] : states.entries()) state_named(name, table, names);
  for (const auto& [name, table] : states.entries()) {
    State& state = graph.states[state_named(name, table, names)];
    table.allow_only(state_keys);
    read_transitions(table, states, names, state);
    if (const auto think = table.find("think")) state.think = read_think_time(*think);
    if (is_own) state.recipe = own::read_recipe(table);
  }
  if (is_own) read_starts(document, names, graph);
  if (!states.find(names[home_state]))
    states.fail(fmt::format("sessions start at '{0}'; add a table [states.{0}]", names[home_state]));
  return graph;
}

}  // namespace cbc::browsers

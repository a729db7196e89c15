#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "emulated-browsers/graph.hpp"
#include "support/nearest.hpp"
#include "support/toml_file.hpp"

namespace cbc::browsers {
namespace {

constexpr int graph_format = 1;
constexpr double sum_tolerance = 1e-6;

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
  table.allow_only({"next", "back", "end"});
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

}  // namespace

Graph parse_toml_graph(std::string_view text, const std::string& file,
                       const std::vector<std::string>& interactions) {
  const TomlValue document = TomlValue::parse(text, file);
  // A newer format may have keys that we do not know, and should be refused for the right reason.
  if (const auto format = document.find("format")) check_graph_format(*format);
  document.allow_only({"format", "states"});
  check_graph_format(document.at("format"));

  Graph graph;
  for (const std::string& name : interactions) {
    graph.states.push_back({.name = name, .next = std::vector<double>(interactions.size())});
  }
  const TomlValue states = document.at("states");
  // Headings first: a misspelt one should be blamed, and not the transitions that lead to it.
  for (const auto& [name, table] : states.entries()) state_named(name, table, interactions);
  for (const auto& [name, table] : states.entries()) {
    read_transitions(table, states, interactions, graph.states[state_named(name, table, interactions)]);
  }
  if (!states.find(interactions[home_state])) {
    states.fail(fmt::format("sessions start at '{0}'; add a table [states.{0}]", interactions[home_state]));
  }
  return graph;
}

}  // namespace cbc::browsers

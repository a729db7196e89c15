#pragma once

#include <chrono>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "emulated-browsers/own/recipe.hpp"

namespace cbc::browsers {

using StateId = std::size_t;

// Where every session of a built-in site starts.
inline constexpr StateId home_state = 0;

struct State {
  std::string name;
  // By StateId. With `back` and `end` these add up to 1.
  std::vector<double> next;
  double back = 0;
  double end = 0;
  // Whether entering this state records the way back. An original table can ask for that and still leave
  // Back no chance, when its column adds up to more than 1.
  bool keeps_history = false;
  std::optional<std::chrono::microseconds> think;  // The mean pause on its page, if it has its own.
  own::Recipe recipe;
};

// A customer behaviour model graph: a Markov chain over a site's interactions.
struct Graph {
  std::vector<State> states;
  // By StateId, the running sums of the weights with which sessions start there. Empty if all start at home.
  std::vector<double> start_sums;

  bool can_reach(StateId target) const;
};

// Each function below throws SetupError, with the file and the line.

// Reads either format. The states come back in the order of `interactions`, and under those names.
// With no interactions, it is the graph of a user's own site, which says itself what they are.
Graph read_graph(const std::filesystem::path& path, const std::vector<std::string>& interactions);

Graph parse_toml_graph(std::string_view text, const std::string& file,
                       const std::vector<std::string>& interactions);

// The tab-separated tables that come with RUBBoS and RUBiS.
bool is_original_table(std::string_view text);
Graph parse_original_table(std::string_view text, const std::string& file,
                           const std::vector<std::string>& interactions);

}  // namespace cbc::browsers

#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "support/toml_file.hpp"

// What an experiment asks of the analysis. The testbed checks it and passes it on in the manifest.
namespace cbc::lab {

struct Figure {
  std::string name;
  std::string title;
  std::string x;
  std::string y;
};

// The values that each of some swept parameters may have.
using Selection = std::map<std::string, std::vector<TomlValue>>;

// One part of a claim.
struct ClaimTest {
  std::string metric;
  std::string of;
  std::vector<std::string> over;
  std::optional<double> above;
  std::optional<double> below;
  std::optional<double> from;
  std::optional<double> to;
  std::optional<std::string> at;
  Selection where;
  Selection against;  // One value each.
  std::optional<double> size;
  std::optional<double> level;
  bool up_to = false;
  std::vector<std::string> when;
  std::vector<std::string> when_of;
  std::map<std::string, std::string> texts;  // By key: what the analysis only shows.
};

struct Claim {
  std::string id;
  std::string paper;
  std::vector<ClaimTest> tests;
  std::vector<std::string> also_in;  // The experiments that judge its other parts.
  std::optional<std::string> for_each;
  // Named lists of the values of `for_each`, each of which is judged as one.
  std::vector<std::pair<std::string, std::vector<TomlValue>>> groups;
  std::vector<TomlValue> headline;
};

inline constexpr const char* simulated_size = "cache_size";

// What an experiment's figures and claims may name.
struct Vocabulary {
  std::set<std::string> axes{"browsers", "edges"};
  std::set<std::string> series;
  std::map<std::string, std::set<std::string>> values;  // Of each parameter that any scale sweeps.
  bool simulates = false;
  bool searches = false;
  std::filesystem::path folder;  // The names of other experiment files start from here.
};

// Both read a list of tables, and throw SetupError.
std::vector<Figure> read_figures(const TomlValue& list, const Vocabulary& words);
std::vector<Claim> read_claims(const TomlValue& list, const Vocabulary& words);

}  // namespace cbc::lab

#pragma once

#include <filesystem>

#include "support/toml_file.hpp"

namespace cbc::lab {

struct Settings;

// A user's own data, and one of three things to load it with.
struct OwnWorkload {
  // One that talks to PostgreSQL from within an edge, with no site and no browsers.
  bool has_client() const { return !pgbench.empty() || !command.empty(); }

  std::vector<std::string> dumps;  // Absolute paths, in the order of loading.
  std::vector<std::string> pgbench;
  std::vector<std::string> variables;  // Of pgbench, each as NAME=VALUE.
  std::string command;
  std::string site_command;
};

// A key's value, and the folder that its paths start from.
struct Choice {
  TomlValue value;
  std::filesystem::path base;
};

struct OwnChoices {
  std::optional<Choice> schema, pgbench, command, site_command;
  std::vector<TomlValue> define;  // A later table amends an earlier one.
};

// With any of the choices, the settings' workload becomes the user's own. Throws SetupError.
void choose_own_workload(const OwnChoices& choices, Settings& settings);

}  // namespace cbc::lab

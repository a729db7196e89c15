#pragma once

#include <CLI/CLI.hpp>

// Flags that are short for --set KEY=VALUE.
namespace cbc::lab {

using Assignments = std::vector<std::string>;

// The value is TOML, or else text.
CLI::Option* add_shorthand(CLI::App& command, Assignments& assignments, const std::string& flag,
                           const std::string& key, const std::string& type, const std::string& help);
// The value is text, whatever it looks like.
CLI::Option* add_text_shorthand(CLI::App& command, Assignments& assignments, const std::string& flag,
                                const std::string& key, const std::string& type, const std::string& help);
// The value is a list of texts, with one for each use of the flag.
CLI::Option* add_repeatable_shorthand(CLI::App& command, Assignments& assignments, const std::string& flag,
                                      const std::string& key, const std::string& type,
                                      const std::string& help);

// --backend, --edges, and --set itself.
void add_testbed_options(CLI::App& command, Assignments& assignments, std::string& backend);
// --browsers and --architectures.
void add_list_shorthands(CLI::App& command, Assignments& assignments);
// --schema, --site-command, --pgbouncer, --rtt and --profile.
void add_own_testbed_options(CLI::App& command, Assignments& assignments);

// What `compare` and `up` start from.
inline constexpr const char* comparison = "compare";

}  // namespace cbc::lab

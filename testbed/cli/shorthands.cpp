#include "testbed/cli/shorthands.hpp"

#include <fmt/format.h>

#include "support/toml_file.hpp"
#include "testbed/cli/flags.hpp"
#include "testbed/network/network.hpp"

namespace cbc::lab {

namespace {

std::string sweep_of_browsers(const std::string& list) {
  std::string assignment = "sweep.browsers=[" + list + "]";
  try {
    TomlValue::parse(assignment, "");
  } catch (const SetupError&) {
    throw SetupError{fmt::format("'{}' is not a list of numbers; write it like 10,20,40", list)};
  }
  return assignment;
}

std::string choice_of_architectures(const std::string& list) {
  std::vector<std::string> names = CLI::detail::split(list, ',');
  for (std::string& name : names) name = toml_string(CLI::detail::trim(name));
  return fmt::format("architectures=[{}]", fmt::join(names, ","));
}

}  // namespace

CLI::Option* add_shorthand(CLI::App& command, Assignments& assignments, const std::string& flag,
                           const std::string& key, const std::string& type, const std::string& help) {
  const auto assign = [&assignments, key](const std::string& value) {
    assignments.push_back(key + "=" + value);
  };
  return command.add_option_function<std::string>(flag, assign, help)->type_name(type);
}

CLI::Option* add_text_shorthand(CLI::App& command, Assignments& assignments, const std::string& flag,
                                const std::string& key, const std::string& type, const std::string& help) {
  const auto assign = [&assignments, key](const std::string& value) {
    assignments.push_back(key + "=" + toml_string(value));
  };
  return command.add_option_function<std::string>(flag, assign, help)->type_name(type);
}

CLI::Option* add_repeatable_shorthand(CLI::App& command, Assignments& assignments, const std::string& flag,
                                      const std::string& key, const std::string& type,
                                      const std::string& help) {
  const auto assign = [&assignments, key](std::vector<std::string> values) {
    for (std::string& value : values) value = toml_string(value);
    assignments.push_back(fmt::format("{}=[{}]", key, fmt::join(values, ",")));
  };
  return command.add_option_function<std::vector<std::string>>(flag, assign, help)
      ->type_name(type)
      ->allow_extra_args(false);
}

void add_testbed_options(CLI::App& command, Assignments& assignments, std::string& backend) {
  command
      .add_option("--backend", backend,
                  fmt::format("What shapes the links: {}", fmt::join(backend_names(), ", ")))
      ->type_name("NAME")
      ->capture_default_str();
  add_shorthand(command, assignments, "--edges", "edges", "N", "How many edge servers");
  const auto assign = [&assignments](const std::vector<std::string>& more) {
    assignments.insert(assignments.end(), more.begin(), more.end());
  };
  // Without extra arguments CLI11 leaves a value in square brackets whole.
  command.add_option_function<std::vector<std::string>>("--set", assign, "Any parameter, as in wan.rtt=50ms")
      ->type_name("KEY=VALUE")
      ->allow_extra_args(false);
}

void add_list_shorthands(CLI::App& command, Assignments& assignments) {
  add_parsed_flag(
      command, "--browsers,--clients", "N,N,...", "The loads to sweep",
      [&assignments](const std::string& list) { assignments.push_back(sweep_of_browsers(list)); });
  add_parsed_flag(
      command, "--architectures", "NAME,...", "The architectures or series to run",
      [&assignments](const std::string& list) { assignments.push_back(choice_of_architectures(list)); });
}

void add_own_testbed_options(CLI::App& command, Assignments& assignments) {
  add_repeatable_shorthand(command, assignments, "--schema", "schema", "FILE",
                           "Your tables and rows, from pg_dump; repeatable");
  add_text_shorthand(command, assignments, "--site-command", "site_command", "COMMAND",
                     "Serves your site on $HOST:$PORT, with PGHOST and PGPORT set");
  command.add_flag_callback(
      "--pgbouncer", [&assignments] { assignments.emplace_back("pgbouncer=true"); },
      "Pool each edge's connections, for a site that connects for each page");
  add_shorthand(command, assignments, "--rtt", "wan.rtt", "TIME",
                "The round trip from an edge to the origin (100ms)");
  add_shorthand(command, assignments, "--profile", "profile", "NAME|FILE",
                "The nodes' and links' hardware (modern)");
}

}  // namespace cbc::lab

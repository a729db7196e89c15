#pragma once

#include <CLI/CLI.hpp>

#include <iostream>

#include "support/manual.hpp"

// In a header, so that only the programs' own files read CLI11.
namespace cbc {

// Without what is hidden.
inline CommandHelp help_of(const CLI::App& app) {
  CommandHelp help{app.get_name(), app.get_description()};
  for (const CLI::Option* const option : app.get_options()) {
    if (option == app.get_help_ptr() || option->get_group().empty()) continue;
    const std::string fallback = option->get_default_str();
    help.options.push_back(
        {option->get_name(), option->get_expected_max() > 0 ? option->get_type_name() : "",
         option->get_description() + (fallback.empty() ? "" : " (default: " + fallback + ")")});
  }
  for (const CLI::App* const command : app.get_subcommands({})) {
    if (!command->get_group().empty()) help.commands.push_back(help_of(*command));
  }
  return help;
}

// Two hidden flags, with which the build makes the files to install.
inline void add_manual_flags(CLI::App& app) {
  for (const auto& [flag, writer] :
       {std::pair{"--man-page", &man_page}, {"--shell-completion", &shell_completion}}) {
    const auto print = [&app, write = writer] {
      std::cout << write(help_of(app));
      throw CLI::Success{};
    };
    app.add_flag_callback(flag, print)->group("");
  }
}

}  // namespace cbc

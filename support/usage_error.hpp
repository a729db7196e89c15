#pragma once

#include <CLI/CLI.hpp>
#include <fmt/format.h>

#include "support/manual_flags.hpp"
#include "support/named.hpp"

namespace cbc {

// What CLI11 has found wrong with a command line, with the remedy.
inline std::string explain_usage(const CLI::App& program, const CLI::Error& error) {
  if (program.get_subcommands().empty()) {
    const std::vector<std::string> names = names_in(help_of(program).commands);
    const std::vector<std::string> words = program.remaining();
    if (!words.empty() && !words.front().starts_with('-'))
      return unknown_name("command", words.front(), names);
    return fmt::format("begin with a command: {}; see `{} --help`", fmt::join(names, ", "),
                       program.get_name());
  }
  const CLI::App& command = *program.get_subcommands().front();
  // CLI11 begins its words on a wrong number of values with the flag's name.
  const std::string words = error.what(), name = words.substr(0, words.find(':'));
  const CLI::Option* const option = command.get_option_no_throw(name);
  if (!option || !dynamic_cast<const CLI::ArgumentMismatch*>(&error))
    return fmt::format("{}; see `{} {} --help`", words, program.get_name(), command.get_name());
  if (option->count() > 1 && option->get_multi_option_policy() == CLI::MultiOptionPolicy::Throw)
    return name + " is given more than once; keep one";
  return fmt::format("{0} needs a value, as in {0} {1}", name, option->get_type_name());
}

}  // namespace cbc

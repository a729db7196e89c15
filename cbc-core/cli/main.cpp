#include <CLI/CLI.hpp>
#include <spdlog/sinks/stdout_color_sinks.h>
#include <spdlog/spdlog.h>

#include <csignal>
#include <iostream>

#include "cbc-core/cli/commands.hpp"
#include "cbc-core/modes/table.hpp"
#include "cbc-core/origin/doctor.hpp"
#include "support/error.hpp"
#include "support/manual_flags.hpp"
#include "support/nearest.hpp"
#include "support/usage_error.hpp"

namespace cbc::cli {
namespace {

template <typename Options>
Options read_options(const CommandLine& given) {
  Options options;
  flags::apply(flags_of(options), given);
  return options;
}

void refuse_stray_words(const CLI::App& command) {
  Values flags;
  for (const CLI::Option* const option : command.get_options()) flags.push_back(option->get_name());
  // CLI11 takes whatever follows a flag for its value, even the next flag.
  for (const CLI::Option* const option : command.parse_order()) {
    for (const std::string& word : option->results()) {
      if (std::find(flags.begin(), flags.end(), word.substr(0, word.find('='))) != flags.end())
        throw SetupError{fmt::format("{} needs a value", option->get_name())};
    }
  }
  for (const std::string& word : command.remaining()) {
    // A stray word may be a part of a connection string that lacked its quotes, so it is not repeated.
    const bool is_flag = word.starts_with("--") || (word.starts_with('-') && word.size() == 2);
    if (!is_flag) throw SetupError{"a value belongs to no flag; put quotes around one with blanks"};
    throw SetupError{unknown_name("flag", word.substr(0, word.find_first_of("= ")), flags)};
  }
}

// CLI11 only collects the words. They are read later, with the file, so that SIGHUP can do so again.
template <typename Options, typename... Mode>
CLI::App* add_command(CLI::App& app, const std::string& name, const std::string& purpose, CommandLine& given,
                      const Mode&... mode) {
  CLI::App* const command = app.add_subcommand(name, purpose)->allow_extras();
  command->add_option("--config", given.config_file, "TOML file whose keys are these flags")
      ->type_name("FILE");
  Options unused;
  for (const Flag& flag : flags_of(unused, mode...)) {
    const bool is_toggle = flag.form == Flag::Form::toggle;
    const auto collect = [&values = given.values[flag.name], is_toggle](const Values& words) {
      values = is_toggle && (words.empty() || words.front().empty()) ? Values{"true"} : words;
      return true;
    };
    const std::string spellings = (flag.form == Flag::Form::operand ? flag.name + ",--" : "--") + flag.name;
    CLI::Option* const option =
        command->add_option(spellings, collect, flag.help)->type_name(flag.placeholder)->group(flag.heading);
    if (flag.form == Flag::Form::list) option->take_all();
    if (is_toggle) option->type_name("[true|false]")->expected(0, 1);
  }
  command->parse_complete_callback([command] { refuse_stray_words(*command); });
  return command;
}

origin::Options origin_options(const CommandLine& given) {
  auto options = read_options<origin::Options>(given);
  if (options.database.empty())
    throw SetupError{"name the database, as in --db \"host=localhost dbname=app user=cbc\""};
  return options;
}

int run(int argc, char** argv) {
  CLI::App app{"A PostgreSQL result cache for edge sites.", "cbc-proxy"};
  app.set_version_flag("--version", CBC_VERSION);
  app.require_subcommand(1);
  app.get_formatter()->column_width(36);
  CommandLine given;
  bool only_checks = false;
  const edge::Mode* edge_mode = nullptr;
  for (const edge::Mode& mode : edge_modes()) {
    const bool is_default = &mode == &edge_modes().front();
    if (!is_default && !mode.has_command()) continue;
    CLI::App* const command =
        is_default
            ? add_command<edge::Options>(app, "edge", "Answer an application's queries near it", given, mode)
            : add_command<edge::Options>(app, mode.name, mode.command.purpose, given, mode);
    command->add_flag("--check", only_checks, "Check the settings and their files, and exit");
    command->final_callback([&edge_mode, &mode] { edge_mode = &mode; });
  }
  const auto* const origin =
      add_command<origin::Options>(app, "origin", "Tell edges what changes in a database", given);
  add_command<origin::Options>(app, "doctor", "Check a database, and print the SQL that mends it", given);
  const auto* const simulate = add_command<simulator::Options>(
      app, "simulate", "Replay an edge's trace through caches of other policies and sizes", given);
  const auto* const derive = add_command<templates::Options>(
      app, "templates", "Print a templates file with the conflicts that follow from its SQL", given);
  add_manual_flags(app);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& help) {
    return app.exit(help);
  } catch (const CLI::ParseError& error) {
    throw SetupError{explain_usage(app, error)};
  }
  if (edge_mode) {
    const edge::ReadConfiguration read = configuration_reader(*edge_mode, given);
    only_checks ? edge::check_files(*read()) : edge::run_edge(read);
  } else if (origin->parsed()) {
    origin::run_service(origin_options(given), origin_mode_parts());
  } else if (simulate->parsed()) {
    simulator::simulate(read_options<simulator::Options>(given), std::cout);
  } else if (derive->parsed()) {
    std::cout << templates::conflict_map(read_options<templates::Options>(given));
  } else if (!origin::examine(origin_options(given), std::cout)) {
    return 1;
  }
  if (!std::cout.flush()) throw SetupError{"cannot write the output; check where it is sent"};
  return 0;
}

}  // namespace
}  // namespace cbc::cli

int main(int argc, char** argv) {
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);  // A file that reaches its limit is then treated as a full disk.
  spdlog::set_default_logger(spdlog::stderr_color_mt("cbc-proxy"));
  spdlog::set_pattern("%Y-%m-%d %H:%M:%S.%e %^%l%$: %v");
  try {
    return cbc::cli::run(argc, argv);
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
  }
}

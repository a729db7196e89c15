// The subcommands for what stays up: up, exec and down.
#include <memory>

#include "testbed/cli/commands.hpp"
#include "testbed/cli/flags.hpp"
#include "testbed/cli/shorthands.hpp"
#include "testbed/machines/bring_up.hpp"
#include "testbed/runner/installation.hpp"
#include "testbed/runner/progress.hpp"
#include "testbed/standing/keeper.hpp"
#include "testbed/standing/standing.hpp"

namespace cbc::lab {
namespace {

constexpr int most_machines = 100;

struct StandingFlags {
  std::filesystem::path folder = default_keeper_folder();
  MachinesRequest machines;
  Choices choices{.presets = {"architectures=['content-blind']", "browsers=100"}};
  std::string backend = "auto";
  std::string node = "edge1";
  std::vector<std::string> command;
};

void add_folder_flag(CLI::App& command, StandingFlags& flags) {
  command
      .add_option("--dir", flags.folder, "Holds the logs or the inventory; one for each testbed that is up")
      ->type_name("DIR")
      ->default_str("/run/cbc-lab, or ~/.cache/cbc-lab");
}

void bring_up(const CLI::App& up, StandingFlags& flags) {
  if (up.count("--hosts") == 0) {
    const Library library{data_root()};
    return bring_testbed_up(flags.folder,
                            read_experiment(library, library.experiments().find(comparison), flags.choices),
                            flags.backend);
  }
  if (up.count("--edges") > 0) flags.machines.edges = up["--edges"]->as<int>();
  bring_machines_up(flags.folder, flags.machines);
}

void add_up_command(CLI::App& app, const std::shared_ptr<StandingFlags>& flags) {
  CLI::App& up =
      *app.add_subcommand("up", "Keep a testbed open, or make local machines to try the playbooks on");
  auto& assignments = flags->choices.assignments;
  add_text_shorthand(up, assignments, "--architecture", "architectures", "NAME",
                     "One that `cbc-lab list` names (content-blind)");
  add_own_testbed_options(up, assignments);
  add_testbed_options(up, assignments, flags->backend);
  const auto of_testbed = up.get_options(
      [](const CLI::Option* one) { return !one->check_name("--edges") && !one->check_name("--help"); });
  up.get_option("--edges")
      ->description("How many edges (1, or 3 with --hosts)")
      ->check(CLI::Range(1, most_machines).description(""));
  auto* const hosts =
      up.add_flag("--hosts")->description("Containers with systemd and sshd, and their inventory");
  for (CLI::Option* const option : of_testbed) option->excludes(hosts);
  add_count_flag(up, "--browser-hosts", flags->machines.browsers, 0, most_machines,
                 "Machines for the browsers alone")
      ->needs(hosts);
  add_folder_flag(up, *flags);
  up.callback([flags, &up] { interruptibly([&] { bring_up(up, *flags); }); });
}

}  // namespace

void add_standing_commands(CLI::App& app, const std::vector<std::string>& arguments) {
  const auto flags = std::make_shared<StandingFlags>();
  add_up_command(app, flags);

  CLI::App& exec = *app.add_subcommand("exec", "Run a command in a node of the open testbed");
  exec.add_option("--node", flags->node, "origin, edge1, client1 and so on")
      ->type_name("NAME")
      ->capture_default_str();
  add_folder_flag(exec, *flags);
  auto* const command = exec.add_option("command", flags->command, "As in: psql -c 'select 1'")->required();
  exec.positionals_at_end();
  // The words are taken as they were given, because CLI11 splits one in square brackets.
  exec.callback([flags, &exec, command, arguments] {
    const auto count = std::count(exec.parse_order().begin(), exec.parse_order().end(), command);
    execute_in(flags->folder, flags->node, {arguments.end() - count, arguments.end()});
  });

  CLI::App& down = *app.add_subcommand("down", "Remove what `up` made");
  add_folder_flag(down, *flags);
  down.callback([flags] {
    interruptibly([&] {
      say(end_keeper(flags->folder) ? "All is removed." : "Nothing is up in " + flags->folder.string());
    });
  });
}

}  // namespace cbc::lab

// The programs that the testbed starts in its nodes, besides sites and browsers.
#include "support/units.hpp"
#include "testbed/cli/commands.hpp"
#include "testbed/cli/flags.hpp"
#include "testbed/clients/command.hpp"
#include "testbed/clients/dump.hpp"
#include "testbed/clients/pgbench.hpp"
#include "testbed/clients/probe.hpp"

namespace cbc::lab {
namespace {

struct NodeFlags {
  Stint stint;
  ProbePace pace;
  PgbenchLoad load;
  std::string command;
  std::vector<std::string> files;
  std::filesystem::path spare;
};

void add_time_flag(CLI::App& step, const std::string& flag, std::chrono::microseconds& time) {
  add_parsed_flag(step, flag, "TIME", "", [&time](const std::string& text) {
    time = parse_duration(text);
  })->required();
}

CLI::App& add_node_step(CLI::App& node, const std::string& name, const std::shared_ptr<NodeFlags>& flags,
                        void (*action)(const NodeFlags&)) {
  CLI::App& step = *node.add_subcommand(name);
  add_endpoint_flag(step, "--db", flags->stint.database, "")->required();
  step.callback([=] { action(*flags); });
  return step;
}

CLI::App& with_stint(CLI::App& step, Stint& stint) {
  const auto set_start = [&stint](std::int64_t unix_us) {
    stint.start = Clock::now() +
                  (std::chrono::microseconds{unix_us} - std::chrono::system_clock::now().time_since_epoch());
  };
  step.add_option_function<std::int64_t>("--start-at", set_start)->required();
  add_time_flag(step, "--warmup", stint.warmup);
  add_time_flag(step, "--duration", stint.measure);
  add_time_flag(step, "--timeout", stint.timeout);
  step.add_option("--edge", stint.edge);
  step.add_option("--seed", stint.seed);
  step.add_option("--out", stint.out)->required();
  return step;
}

void add_script_flags(CLI::App& step, PgbenchLoad& load) {
  step.add_option("--script", load.scripts)->allow_extra_args(false);
  step.add_option("--define", load.variables)->allow_extra_args(false);
}

}  // namespace

void add_node_command(CLI::App& app) {
  using Flags = const NodeFlags&;
  const auto flags = std::make_shared<NodeFlags>();
  // An empty group hides it: it is not for users, and may change with any release.
  CLI::App& node = *app.add_subcommand("node", "What the testbed starts")->group("")->require_subcommand(1);
  CLI::App& restore = add_node_step(node, "restore", flags,
                                    [](Flags f) { restore_dumps(f.files, f.stint.database, f.spare); });
  restore.add_option("file", flags->files)->required();
  restore.add_option("--spare", flags->spare)->required();
  CLI::App& trial =
      add_node_step(node, "try", flags, [](Flags f) { try_pgbench(f.stint.database, f.load, f.spare); });
  add_script_flags(trial, flags->load);
  trial.add_option("--spare", flags->spare)->required();

  const auto command = [](Flags f) { interruptibly([&] { run_command(f.stint, f.command); }); };
  with_stint(add_node_step(node, "command", flags, command), flags->stint)
      .add_option("--run", flags->command);

  CLI::App& probe = with_stint(
      add_node_step(node, "probe", flags, [](Flags f) { run_probe(f.stint, f.pace); }), flags->stint);
  probe.add_option("--edges", flags->pace.edges);
  add_endpoint_flag(probe, "--pages", flags->pace.pages, "");
  add_time_flag(probe, "--reads", flags->pace.between_reads);
  add_time_flag(probe, "--writes", flags->pace.between_writes);

  CLI::App& pgbench = with_stint(
      add_node_step(node, "pgbench", flags, [](Flags f) { run_pgbench(f.stint, f.load); }), flags->stint);
  PgbenchLoad& load = flags->load;
  add_script_flags(pgbench, load);
  pgbench.add_option("--protocol", load.protocol);
  pgbench.add_option("--clients", load.clients);
  pgbench.add_option("--first-client", load.first_client);
  pgbench.add_option("--pace", load.rate);
  pgbench.add_option("--rate", load.rate)->each([&load](const std::string&) { load.is_open_loop = true; });
}

}  // namespace cbc::lab

// The subcommands that drive the testbed: run, compare, list, report and calibrate.
#include <fmt/format.h>

#include <csignal>
#include <memory>

#include "support/named.hpp"
#include "testbed/cli/commands.hpp"
#include "testbed/cli/shorthands.hpp"
#include "testbed/hosts/on_hosts.hpp"
#include "testbed/nodes/interruption.hpp"
#include "testbed/runner/actions.hpp"
#include "testbed/runner/installation.hpp"
#include "testbed/runner/report.hpp"

namespace cbc::lab {
namespace {

struct SharingChoice {
  const char* name;
  SideBySide side_by_side;
};

constexpr std::array sharing_choices{SharingChoice{"auto", SideBySide::as_far_as_they_fit},
                                     SharingChoice{"on", SideBySide::on},
                                     SharingChoice{"off", SideBySide::off}};

struct Place {
  std::string backend = "auto";
  SideBySide side_by_side = SideBySide::as_far_as_they_fit;
  std::optional<std::filesystem::path> inventory;
};

std::unique_ptr<Venue> open_venue(const Place& place, bool dry_run) {
  if (!place.inventory) return open_this_machine(place.backend, place.side_by_side);
  if (place.side_by_side == SideBySide::on)
    throw SetupError{"hosts make one run at a time; leave out --side-by-side"};
  return open_hosts({*place.inventory, place.backend, dry_run});
}

void add_run_options(CLI::App& command, RunRequest& request, Place& place) {
  auto& assignments = request.choices.assignments;
  command.add_option("--scale", request.choices.scale, "smoke, quick or paper")->capture_default_str();
  command.add_option("--out", request.out, "Write to DIR/<experiment> (default: results/<time>)")
      ->type_name("DIR");
  command.add_flag("--resume", request.resume, "Keep the finished runs in --out, or in the latest results");
  command.add_flag("--dry-run", request.dry_run, "Check everything and print the plan");
  add_shorthand(command, assignments, "--seed", "seed", "N", "For the data and the browsers");
  add_shorthand(command, assignments, "--repeats", "repeats", "N", "How often each run is made");
  add_list_shorthands(command, assignments);
  add_testbed_options(command, assignments, place.backend);
  const auto take = [&place](const std::string& name) {
    place.side_by_side = find_named(sharing_choices, "choice", name).side_by_side;
  };
  add_parsed_flag(command, "--side-by-side", "auto|on|off",
                  "Run the architectures of each load at the same time (default: auto)", take);
}

void add_load_options(CLI::App& compare, Assignments& assignments) {
  add_repeatable_shorthand(compare, assignments, "--pgbench", "pgbench", "FILE[@WEIGHT]",
                           "A script, or one of pgbench's own such as tpcb-like; repeatable");
  const auto define = [&assignments](const std::string& text) {
    const std::size_t equals = text.find('=');
    if (equals == std::string::npos)
      throw SetupError{fmt::format("'{}' is not NAME=VALUE; write it like scale=10", text)};
    assignments.push_back(fmt::format("define.{}={}", toml_string(text.substr(0, equals)),
                                      toml_string(text.substr(equals + 1))));
  };
  add_parsed_flag(compare, "-D,--define", "NAME=VALUE", "A variable of pgbench's scripts; repeatable", define)
      ->take_all();
  add_text_shorthand(compare, assignments, "--command", "command", "COMMAND",
                     "Any client, with PGHOST and PGPORT set");
  add_text_shorthand(compare, assignments, "--graph", "graph", "FILE", "What the browsers do on your site")
      ->needs("--site-command");
  add_shorthand(compare, assignments, "--think", "think", "TIME",
                "The mean pause of a browser (1s) or of pgbench (50ms)");
  add_shorthand(compare, assignments, "--rate", "rate", "N", "Requests a second, in an open loop");
  add_shorthand(compare, assignments, "--warmup", "warmup", "TIME", "Of each run (5s)");
  add_shorthand(compare, assignments, "--duration", "measure", "TIME", "Of each run's measure phase (10s)");
}

}  // namespace

void interruptibly(const std::function<void()>& action) {
  catch_interruptions();
  try {
    action();
  } catch (const Interrupted& interruption) {
    std::signal(interruption.signal, SIG_DFL);
    std::raise(interruption.signal);
  }
}

void add_run_command(CLI::App& app) {
  const auto request = std::make_shared<RunRequest>(RunRequest{.experiments = {"globecbc-fig4"}});
  const auto place = std::make_shared<Place>();
  auto& assignments = request->choices.assignments;
  CLI::App& run = *app.add_subcommand("run", "Run experiments and write their reports");
  run.add_option("experiment", request->experiments, "Names, TOML files, or all")->capture_default_str();
  add_shorthand(run, assignments, "--profile", "profile", "NAME|FILE", "The nodes' and links' hardware");
  add_run_options(run, *request, *place);
  run.add_option_function<std::string>(
         "--inventory", [place](const std::string& file) { place->inventory = file; },
         "Run on the hosts of this Ansible inventory")
      ->type_name("FILE");
  run.callback([request, place] {
    interruptibly([&] {
      run_experiments({data_root()}, *request, [&] { return open_venue(*place, request->dry_run); });
    });
  });
}

void add_compare_command(CLI::App& app) {
  const auto request = std::make_shared<RunRequest>(RunRequest{.experiments = {comparison}});
  const auto place = std::make_shared<Place>();
  CLI::App& compare =
      *app.add_subcommand("compare", "Run your own workload under each architecture, and recommend one");
  add_own_testbed_options(compare, request->choices.assignments);
  add_load_options(compare, request->choices.assignments);
  add_run_options(compare, *request, *place);
  compare.get_option("--command")->excludes("--clients")->excludes("--think");
  compare.callback([request, place, &compare] {
    if (compare.count("--pgbench") + compare.count("--command") + compare.count("--graph") == 0)
      throw SetupError{
          "name the load: --pgbench SCRIPT, --command CLIENT, or --site-command SERVER with --graph FILE"};
    // A transaction is less than a page.
    if (compare.count("--pgbench") > 0) request->choices.presets = {"think=50ms"};
    interruptibly(
        [&] { run_experiments({data_root()}, *request, [&] { return open_venue(*place, false); }); });
  });
}

void add_list_command(CLI::App& app) {
  app.add_subcommand("list", "List the experiments, architectures and profiles")->callback([] {
    print_library({data_root()});
  });
}

void add_report_command(CLI::App& app) {
  const auto folder = std::make_shared<std::string>();
  CLI::App& report = *app.add_subcommand("report", "Analyse a results folder again, finished or not");
  report.add_option("folder", *folder, "One experiment's results, or a folder of several")->required();
  report.callback([folder] { interruptibly([&] { write_reports(Scratch{}, {data_root()}, *folder); }); });
}

void add_calibrate_command(CLI::App& app) {
  struct Request {
    std::string profile = default_profile;
    std::string backend = "auto";
    std::vector<std::string> assignments;
  };
  const auto request = std::make_shared<Request>();
  CLI::App& calibrate = *app.add_subcommand("calibrate", "Measure the emulated links against their settings");
  calibrate.add_option("--profile", request->profile, "A name or a TOML file")->capture_default_str();
  add_testbed_options(calibrate, request->assignments, request->backend);
  calibrate.callback([request] {
    const Settings settings = read_profile({data_root()}, request->profile, request->assignments);
    interruptibly([&] {
      if (calibrate_profile(settings, request->backend)) return;
      throw SetupError{
          "a link missed its calibration; stop other work on this machine, or lower the link's rate"};
    });
  });
}

}  // namespace cbc::lab

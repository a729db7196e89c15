// The subcommands that drive the testbed: run, list, report and calibrate.
#include <fmt/format.h>

#include <csignal>
#include <memory>

#include "testbed/cli/commands.hpp"
#include "testbed/hosts/on_hosts.hpp"
#include "testbed/network/network.hpp"
#include "testbed/nodes/interruption.hpp"
#include "testbed/runner/actions.hpp"
#include "testbed/runner/installation.hpp"
#include "testbed/runner/report.hpp"

namespace cbc::lab {
namespace {

// A flag that is short for --set KEY=VALUE.
void add_shorthand(CLI::App& command, std::vector<std::string>& assignments, const std::string& flag,
                   const std::string& key, const std::string& type, const std::string& help) {
  const auto assign = [&assignments, key](const std::string& value) {
    assignments.push_back(key + "=" + value);
  };
  command.add_option_function<std::string>(flag, assign, help)->type_name(type);
}

void add_testbed_options(CLI::App& command, std::vector<std::string>& assignments, std::string& backend) {
  command
      .add_option("--backend", backend,
                  fmt::format("What shapes the links: {}", fmt::join(backend_names(), ", ")))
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

void add_list_shorthands(CLI::App& command, std::vector<std::string>& assignments) {
  const auto sweep = [&assignments](const std::string& list) {
    assignments.push_back("sweep.browsers=[" + list + "]");
  };
  command.add_option_function<std::string>("--browsers", sweep, "The loads")->type_name("N,N,...");
  const auto choose = [&assignments](const std::string& list) {
    assignments.push_back(
        fmt::format("architectures=['{}']", fmt::join(CLI::detail::split(list, ','), "','")));
  };
  command.add_option_function<std::string>("--architectures", choose, "The architectures")
      ->type_name("NAME,...");
}

struct Place {
  std::string backend = "auto";
  std::string side_by_side = "auto";
  std::optional<std::filesystem::path> inventory;
};

std::unique_ptr<Venue> open_venue(const Place& place, bool dry_run) {
  if (!place.inventory) return open_this_machine(place.backend, place.side_by_side);
  if (place.side_by_side == "on") throw SetupError{"hosts make one run at a time; leave out --side-by-side"};
  return open_hosts({*place.inventory, place.backend, dry_run});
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
  run.add_option("experiment", request->experiments, "Names or TOML files")->capture_default_str();
  run.add_option("--scale", request->choices.scale, "smoke, quick or paper")->capture_default_str();
  run.add_option("--out", request->out, "Write to DIR/<experiment> (default: results/<time>)")
      ->type_name("DIR");
  run.add_flag("--resume", request->resume, "Keep the finished runs in --out, or in the latest results");
  run.add_flag("--dry-run", request->dry_run, "Check everything and print the plan");
  add_shorthand(run, assignments, "--profile", "profile", "NAME|FILE", "The nodes' and links' hardware");
  add_shorthand(run, assignments, "--seed", "seed", "N", "For the data and the browsers");
  add_shorthand(run, assignments, "--repeats", "repeats", "N", "How often each run is made");
  add_list_shorthands(run, assignments);
  add_testbed_options(run, assignments, place->backend);
  run.add_option("--side-by-side", place->side_by_side, "Run the architectures of each load at the same time")
      ->check(CLI::IsMember({"auto", "on", "off"}))
      ->capture_default_str();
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

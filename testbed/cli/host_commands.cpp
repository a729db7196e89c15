// The subcommands for real hosts: package, and those that the playbooks and units call.
#include <fmt/format.h>

#include <memory>

#include "testbed/cli/commands.hpp"
#include "testbed/hosts/agent/agent.hpp"
#include "testbed/hosts/package.hpp"
#include "testbed/runner/installation.hpp"

namespace cbc::lab {
namespace {

struct PlanRequest {
  std::string hosts;
  std::string experiment;
  std::string architecture;
  Choices choices;
};

// Of the experiment's first setting, on all of the inventory's edges. Whoever uses it has the host's clock.
std::string standing_plan(PlanRequest request) {
  const Library library{data_root()};
  const auto inventory = read_document<Inventory>(request.hosts);
  request.choices.presets = {"time_scale=1", fmt::format("edges={}", inventory.edges.size()),
                             fmt::format("browsers={}", inventory.edges.size()),
                             fmt::format("architectures=[{}]", toml_string(request.architecture))};
  const Experiment experiment =
      read_experiment(library, library.experiments().find(request.experiment), request.choices);
  return plan_text(plan_testbed(inventory, plan_runs(experiment).front()));
}

void add_plan_step(CLI::App& host) {
  const auto request = std::make_shared<PlanRequest>();
  CLI::App& plan = *host.add_subcommand("plan", "Print the plan of a standing testbed");
  plan.add_option("--hosts", request->hosts, "What the preflight found")->required();
  plan.add_option("--experiment", request->experiment, "A name or a TOML file")->required();
  plan.add_option("--architecture", request->architecture, "Or one of its series")->required();
  plan.add_option("--scale", request->choices.scale, "One of its scales")->required();
  plan.add_option("--set", request->choices.assignments, "Any parameter")->allow_extra_args(false);
  plan.callback([request] { fmt::print("{}", standing_plan(*request)); });
}

CLI::App& add_step(CLI::App& host, const std::string& name, const std::string& purpose,
                   const std::function<void()>& step) {
  return *host.add_subcommand(name, purpose)->callback([step] { interruptibly(step); });
}

void add_step_with(CLI::App& host, const std::string& name, const std::string& operand,
                   const std::string& purpose, void (*step)(const std::string&)) {
  const auto given = std::make_shared<std::string>();
  add_step(host, name, purpose, [=] { step(*given); }).add_option(operand, *given)->required();
}

}  // namespace

void add_host_command(CLI::App& app) {
  using Word = const std::string&;
  // An empty group hides it: it is not for users, and may change with any release.
  CLI::App& host =
      *app.add_subcommand("host", "What the playbooks and the units call")->group("")->require_subcommand(1);
  add_plan_step(host);
  add_step_with(host, "survey", "backend", "Print what this host can do",
                [](Word backend) { fmt::print("{}", document_text(survey_host(backend))); });
  add_step_with(host, "status", "name", "Say whether the offered plan runs",
                [](Word name) { fmt::print("{}", is_current(name) ? "current" : "stale"); });
  add_step_with(host, "adopt", "name", "Stop all, and lay out the offered plan", adopt_plan);
  add_step(host, "stop", "Stop all", stop_testbed);
  add_step(host, "load", "Load the plan's data",
           [] { fmt::print("{}", load_data_once() ? "loaded" : "kept"); });
  add_step(host, "links", "Hold this host's nodes and links", hold_links);
  add_step_with(host, "serve", "label", "Run one of the plan's programs", serve);
  add_step(host, "calibrate", "Measure the links with the other hosts",
           [] { fmt::print("{}", document_text(calibrate_together())); });
  add_step(host, "measure", "Make the run with the other hosts", measure_together);
}

void add_package_command(CLI::App& app) {
  const auto file = std::make_shared<std::string>();
  CLI::App& package = *app.add_subcommand("package", "Write this program's Debian package");
  package.add_option("file", *file, "The .deb to write")->type_name("FILE")->required();
  package.callback([file] {
    interruptibly([&] {
      Scratch scratch;
      write_package(scratch, *file);
    });
  });
}

}  // namespace cbc::lab

#include "testbed/standing/standing.hpp"

#include <fcntl.h>
#include <fmt/format.h>

#include <fstream>

#include "support/nearest.hpp"
#include "support/system.hpp"
#include "testbed/runner/nodes.hpp"
#include "testbed/runner/origin_data.hpp"
#include "testbed/runner/progress.hpp"
#include "testbed/runner/testbed.hpp"
#include "testbed/standing/keeper.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

namespace {

// A file for each node: the path of its network namespace or an empty line, and a line for each variable.
constexpr const char* nodes_folder = "nodes";

void write_node_files(const fs::path& folder, const Testbed& testbed, const Settings& settings,
                      const std::string& password) {
  const Deployment& deployment = testbed.deployment();
  std::map<std::string, std::vector<std::string>> variables{
      {origin_node(settings), client_environment(deployment.origin_database().listen, password)}};
  for (const auto& [edge, database] : deployment.databases)
    variables[site_node(edge)] = client_environment(database, password);
  for (const auto& [edge, page] : deployment.status_pages)
    variables[edge_node(edge)].push_back("CBC_STATUS=http://" + page.text());
  for (const Service& service : deployment.services) {
    if (service.name == "site") variables[service.node].push_back("CBC_SITE=http://" + service.listen.text());
  }
  for (const auto& [edge, site] : deployment.sites)
    variables[client_node(edge)].push_back("CBC_SITE=http://" + site.text());
  create_private_folder(folder);
  for (const auto& [node, own] : variables) {
    const NetNamespace* const network = testbed.network_of(node);
    replace_file(folder / node,
                 fmt::format("{}\n{}\n", network ? network->path() : "", fmt::join(own, "\n")));
  }
}

void keep_testbed(Point point, const std::string& backend, const fs::path& folder,
                  const std::function<void()>& stay) {
  Settings& settings = point.settings;
  settings.is_standing = true;
  Lab lab;
  const BackendChoice choice = choose_backend(lab.scratch(), backend, {topology_of(settings)});
  say(choice.text());
  lab.benchmark_for(settings);
  say("Loading " + describe_data(settings));
  const DataFolder data = load_data(lab.scratch(), lab.postgres(), settings.data_set());
  say("Starting " + point.series);
  const Run run{point.series, &point, 1};
  Testbed testbed{lab, choice.backend, data, run, folder / "logs"};
  while (!testbed.advance_start()) pause_briefly();
  testbed.apply_cpu_quotas();
  write_node_files(folder / nodes_folder, testbed, settings, lab.postgres().password());
  stay();
}

void forget_own_database() {
  std::vector<std::string> names;
  for (char** entry = environ; *entry; ++entry) {
    if (const std::string_view variable{*entry}; variable.starts_with("PG"))
      names.emplace_back(variable.substr(0, variable.find('=')));
  }
  for (const std::string& name : names) unsetenv(name.c_str());
  unsetenv("DATABASE_URL");
  // On a node without a database, libpq would otherwise fall back to the machine's.
  setenv("PGHOST", "/no-database-on-this-node", 1);
  hide_machines_postgres();
}

}  // namespace

void bring_testbed_up(const fs::path& given, const Experiment& experiment, const std::string& backend) {
  const fs::path folder = start_keeper(given, [&](const fs::path& own, const auto& stay) {
    keep_testbed(experiment.points.front(), backend, own, stay);
  });
  const std::string exec = lab_command("exec") + folder_flag(folder);
  say(fmt::format("  At the edge:    {} psql", exec));
  say(fmt::format("  At the origin:  {} --node {} psql", exec, origin_node(experiment.common())));
  say(fmt::format("  The logs:       {}", (folder / "logs").string()));
  say("  Remove it:      " + lab_command("down") + folder_flag(folder));
}

void execute_in(const fs::path& folder, const std::string& node, const std::vector<std::string>& command) {
  std::vector<std::string> nodes;
  for (const fs::path& file : entries_of(folder / nodes_folder)) nodes.push_back(file.filename());
  if (!has_keeper(folder) || nodes.empty())
    throw SetupError{fmt::format("no testbed is up in {}; start one with: cbc-lab up", folder.string())};
  require_among("node", node, nodes);
  std::ifstream file{folder / nodes_folder / node};
  std::string line;
  std::getline(file, line);
  if (!line.empty() && setns(NetNamespace{line}.descriptor(), CLONE_NEWNET) != 0)
    fail_with_errno("enter " + node, "run as root");
  forget_own_database();
  while (std::getline(file, line))
    setenv(line.substr(0, line.find('=')).c_str(), &line[line.find('=') + 1], 1);
  execvp(command[0].c_str(), pointers_to(command).data());
  fail_with_errno("run " + command[0], "check its name");
}

}  // namespace cbc::lab

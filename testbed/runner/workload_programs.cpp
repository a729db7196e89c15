#include "testbed/runner/workload_programs.hpp"

#include <fmt/format.h>

#include "emulated-browsers/own/visitor.hpp"
#include "testbed/nodes/postgres.hpp"
#include "testbed/runner/nodes.hpp"
#include "testbed/sites/workloads.hpp"

namespace cbc::lab {
namespace {

std::string with_unit(std::chrono::microseconds time) { return std::to_string(time.count()) + "us"; }

using Options = std::vector<std::pair<std::string, std::string>>;

Program program_with(std::vector<std::string> command, const Options& options) {
  for (const auto& [flag, value] : options) command.insert(command.end(), {flag, value});
  return {std::move(command)};
}

Options stint_options(const Run& run, int edge, const std::filesystem::path& out) {
  const Settings& settings = run.settings();
  return {{"--edge", std::to_string(edge)},
          {"--warmup", with_unit(settings.warmup)},
          {"--duration", with_unit(settings.measure)},
          {"--timeout", with_unit(settings.timeout)},
          {"--seed", std::to_string(run.seed())},
          {"--out", out}};
}

struct Share {
  int first;
  int count;
  double rate;
};

// The origin's own browsers are always in a closed loop.
Share share_of(const Settings& settings, int edge) {
  if (edge == no_edge) return {settings.browsers, settings.origin_browsers, 0};
  const int edges = settings.edges_with_browsers();
  const auto before = [&](int number) { return (number - 1) * settings.browsers / edges; };
  return {before(edge), before(edge + 1) - before(edge), settings.rate / edges};
}

Options with_scripts(Options options, const OwnWorkload& own) {
  for (const std::string& script : own.pgbench) options.emplace_back("--script", script);
  for (const std::string& variable : own.variables) options.emplace_back("--define", variable);
  return options;
}

Program pgbench_program(const Settings& settings, const Share& share, const Endpoint& database,
                        Options options) {
  const double pace = settings.think.count() > 0 ? share.count * 1e6 / settings.think.count() : 0;
  options.insert(options.end(), {{"--db", database.text()},
                                 {"--clients", std::to_string(share.count)},
                                 {"--first-client", std::to_string(share.first)},
                                 {"--protocol", settings.protocol.empty() ? "simple" : settings.protocol},
                                 {share.rate > 0 ? "--rate" : "--pace",
                                  fmt::format("{}", share.rate > 0 ? share.rate : pace)}});
  return program_with({"cbc-lab", "node", "pgbench"}, with_scripts(options, settings.own));
}

}  // namespace

Program load_program(const DataSet& data, const Endpoint& database, const std::filesystem::path& spare) {
  if (data.workload == browsers::own::workload_name) {
    Program program{{"cbc-lab", "node", "restore", "--db", database.text(), "--spare", spare}};
    program.command.insert(program.command.end(), data.dumps.begin(), data.dumps.end());
    return program;
  }
  return {{"cbc-lab", "site", "--workload", data.workload, "--db", connection_string(database), "--load",
           data.size, "--seed", std::to_string(data.seed), "--prior-pages",
           std::to_string(data.prior_pages)}};
}

Program trial_program(const OwnWorkload& own, const Endpoint& database, const std::filesystem::path& spare) {
  return program_with({"cbc-lab", "node", "try", "--db", database.text(), "--spare", spare},
                      with_scripts({}, own));
}

std::optional<Program> check_program(const Settings& settings, const Endpoint& database) {
  if (settings.is_own() || !sites::has_invariants(settings.workload)) return std::nullopt;
  return Program{
      {"cbc-lab", "site", "--workload", settings.workload, "--db", connection_string(database), "--check"}};
}

Program simulate_program(const Simulation& simulation, const std::filesystem::path& trace) {
  Program program{{"cbc-proxy", "simulate", trace, "--wan=" + with_unit(simulation.wan)}};
  const bool counts = simulation.unit == "entries";
  for (const std::uint64_t size : simulation.sizes)
    program.command.push_back(counts ? fmt::format("--max-entries={}", size)
                                     : fmt::format("--memory={}B", size));
  return program;
}

Program browse_program(const Run& run, int edge, const Deployment& deployment,
                       const std::filesystem::path& folder) {
  const Endpoint& site = deployment.sites.at(edge);
  const Settings& settings = run.settings();
  const Share share = share_of(settings, edge);
  Options options = stint_options(run, edge, folder / requests_file_name(edge));
  if (!settings.own.pgbench.empty()) return pgbench_program(settings, share, site, options);
  if (!settings.own.command.empty())
    return program_with({"cbc-lab", "node", "command", "--db", site.text(), "--run=" + settings.own.command},
                        options);
  options.insert(options.end(), {{"--workload", settings.workload},
                                 {"--site", site.text()},
                                 {"--browsers", std::to_string(share.count)},
                                 {"--first-browser", std::to_string(share.first)},
                                 {settings.graph.empty() ? "--mix" : "--graph",
                                  settings.graph.empty() ? settings.mix : settings.graph},
                                 {"--think", with_unit(settings.think)},
                                 {"--summary", folder / summary_file_name(edge)}});
  if (!settings.is_own()) options.emplace_back("--data", settings.data);
  for (const Endpoint& spare : deployment.spare_sites) options.emplace_back("--rescue-site", spare.text());
  if (share.rate > 0) {
    options.insert(options.end(), {{"--rate", fmt::format("{}", share.rate)},
                                   {"--arrivals", settings.arrivals},
                                   {"--rate-curve", settings.rate_curve}});
  }
  return program_with({"cbc-lab", "browse"}, options);
}

std::map<int, Program> probe_programs(const Run& run, const Deployment& deployment,
                                      const std::filesystem::path& folder) {
  const Settings& settings = run.settings();
  if (!settings.probes) return {};
  std::map<int, Endpoint> databases = deployment.data_paths;
  databases[no_edge] = deployment.origin_database().listen;
  std::map<int, Program> probes;
  for (const auto& [edge, database] : databases) {
    Options options = stint_options(run, edge, folder / history_file_name(edge));
    if (deployment.page_caches.contains(edge))
      options.emplace_back("--pages", deployment.page_caches.at(edge).text());
    probes[edge] = program_with(
        {"cbc-lab", "node", "probe", "--db", database.text(), "--edges", std::to_string(settings.edges),
         "--reads", with_unit(settings.probe_reads), "--writes", with_unit(settings.probe_writes)},
        options);
  }
  return probes;
}

Program starting_at(Program browsers, std::chrono::system_clock::time_point start) {
  const auto unix_us = std::chrono::duration_cast<std::chrono::microseconds>(start.time_since_epoch());
  browsers.command.insert(browsers.command.end(), {"--start-at", std::to_string(unix_us.count())});
  return browsers;
}

}  // namespace cbc::lab

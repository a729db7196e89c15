#include "testbed/runner/workload_programs.hpp"

#include <fmt/format.h>

#include "testbed/nodes/postgres.hpp"
#include "testbed/sites/workloads.hpp"

namespace cbc::lab {
namespace {

std::string with_unit(std::chrono::microseconds time) { return std::to_string(time.count()) + "us"; }

}  // namespace

Program load_program(const DataSet& data, const Endpoint& database) {
  return {{"cbc-lab", "site", "--workload", data.workload, "--db", connection_string(database), "--load",
           data.size, "--seed", std::to_string(data.seed)}};
}

std::optional<Program> check_program(const Settings& settings, const Endpoint& database) {
  if (!sites::has_invariants(settings.workload)) return std::nullopt;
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

Program browse_program(const Run& run, int edge, const Endpoint& site, const std::filesystem::path& folder) {
  const Settings& settings = run.settings();
  const auto browsers_before = [&](int number) { return (number - 1) * settings.browsers / settings.edges; };
  const int first = edge == no_edge ? settings.browsers : browsers_before(edge);
  const int count = edge == no_edge ? settings.origin_browsers : browsers_before(edge + 1) - first;
  const std::vector<std::pair<std::string, std::string>> options{
      {"--workload", settings.workload},
      {"--data", settings.data},
      {"--site", site.text()},
      {"--browsers", std::to_string(count)},
      {"--first-browser", std::to_string(first)},
      {"--edge", std::to_string(edge)},
      {settings.graph.empty() ? "--mix" : "--graph", settings.graph.empty() ? settings.mix : settings.graph},
      {"--think", with_unit(settings.think)},
      {"--warmup", with_unit(settings.warmup)},
      {"--duration", with_unit(settings.measure)},
      {"--timeout", with_unit(settings.timeout)},
      {"--seed", std::to_string(run.seed())},
      {"--out", folder / requests_file_name(edge)},
      {"--summary", folder / summary_file_name(edge)},
  };
  Program program{{"cbc-lab", "browse"}};
  for (const auto& [flag, value] : options) program.command.insert(program.command.end(), {flag, value});
  return program;
}

Program starting_at(Program browsers, std::chrono::system_clock::time_point start) {
  const auto unix_us = std::chrono::duration_cast<std::chrono::microseconds>(start.time_since_epoch());
  browsers.command.insert(browsers.command.end(), {"--start-at", std::to_string(unix_us.count())});
  return browsers;
}

}  // namespace cbc::lab

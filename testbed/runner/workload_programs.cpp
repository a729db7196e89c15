#include "testbed/runner/workload_programs.hpp"

#include <fmt/format.h>

#include "testbed/nodes/postgres.hpp"

namespace cbc::lab {
namespace {

std::string with_unit(std::chrono::microseconds time) { return std::to_string(time.count()) + "us"; }

}  // namespace

Program load_program(const Settings& settings, const Endpoint& database) {
  return {{"cbc-lab", "site", "--workload", settings.workload, "--db", connection_string(database), "--load",
           settings.data, "--seed", std::to_string(settings.seed)}};
}

Program check_program(const Settings& settings, const Endpoint& database) {
  return {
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

Program browse_program(const Run& run, int edge, const Endpoint& site) {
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
  };
  Program program{{"cbc-lab", "browse"}};
  for (const auto& [flag, value] : options) program.command.insert(program.command.end(), {flag, value});
  return program;
}

}  // namespace cbc::lab

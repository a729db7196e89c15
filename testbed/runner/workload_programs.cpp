#include "testbed/runner/workload_programs.hpp"

#include "testbed/nodes/postgres.hpp"

namespace cbc::lab {

Program load_program(const Settings& settings, const Endpoint& database) {
  return {{"cbc-lab", "site", "--workload", settings.workload, "--db", connection_string(database), "--load",
           settings.data, "--seed", std::to_string(settings.seed)}};
}

Program check_program(const Settings& settings, const Endpoint& database) {
  return {
      {"cbc-lab", "site", "--workload", settings.workload, "--db", connection_string(database), "--check"}};
}

Program browse_program(const Run& run, int edge, const Endpoint& site) {
  const Settings& settings = run.settings();
  const auto browsers_before = [&](int number) { return (number - 1) * settings.browsers / settings.edges; };
  const auto span = [](std::chrono::microseconds time) { return std::to_string(time.count()) + "us"; };
  const std::vector<std::pair<std::string, std::string>> options{
      {"--workload", settings.workload},
      {"--data", settings.data},
      {"--site", site.text()},
      {"--browsers", std::to_string(browsers_before(edge + 1) - browsers_before(edge))},
      {"--first-browser", std::to_string(browsers_before(edge))},
      {"--edge", std::to_string(edge)},
      {settings.graph.empty() ? "--mix" : "--graph", settings.graph.empty() ? settings.mix : settings.graph},
      {"--think", span(settings.think)},
      {"--warmup", span(settings.warmup)},
      {"--duration", span(settings.measure)},
      {"--timeout", span(settings.timeout)},
      {"--seed", std::to_string(run.seed())},
  };
  Program program{{"cbc-lab", "browse"}};
  for (const auto& [flag, value] : options) program.command.insert(program.command.end(), {flag, value});
  return program;
}

}  // namespace cbc::lab

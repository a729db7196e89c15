#pragma once

#include "testbed/runner/deployment.hpp"
#include "testbed/runner/nodes.hpp"
#include "testbed/runner/plan.hpp"

// The programs that are the same in every architecture.
namespace cbc::lab {

// `spare` is an unused path.
Program load_program(const DataSet& data, const Endpoint& database, const std::filesystem::path& spare);
Program trial_program(const OwnWorkload& own, const Endpoint& database, const std::filesystem::path& spare);
// No value if the workload has no invariants.
std::optional<Program> check_program(const Settings& settings, const Endpoint& database);

Program simulate_program(const Simulation& simulation, const std::filesystem::path& trace);

// The emulated browsers of one edge: its even share of the run's. For `no_edge`, the origin's own.
// They write the two files below in `folder`. A client of the user's takes their place, and writes the first.
Program browse_program(const Run& run, int edge, const Deployment& deployment,
                       const std::filesystem::path& folder);
// By the edge whose data path each one uses, or `no_edge` for the origin. None if the settings want none.
std::map<int, Program> probe_programs(const Run& run, const Deployment& deployment,
                                      const std::filesystem::path& folder);
// `start` is by the clock of the browsers' own machine.
Program starting_at(Program browsers, std::chrono::system_clock::time_point start);

inline std::string browsers_label(int edge) { return client_node(edge) + "-browsers"; }
inline std::string probe_node(const Settings& settings, int edge) {
  return edge == no_edge ? origin_node(settings) : edge_node(edge);
}
inline std::string probe_label(const Settings& settings, int edge) {
  return probe_node(settings, edge) + (edge == no_edge && settings.one_node ? "-origin-probe" : "-probe");
}
inline std::string history_file_name(int edge) { return "history" + std::to_string(edge) + ".csv"; }
inline std::string requests_file_name(int edge) { return "requests" + std::to_string(edge) + ".csv"; }
inline std::string summary_file_name(int edge) { return "browse" + std::to_string(edge) + ".json"; }

}  // namespace cbc::lab

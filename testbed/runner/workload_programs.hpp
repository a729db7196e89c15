#pragma once

#include "testbed/runner/deployment.hpp"
#include "testbed/runner/plan.hpp"

// The programs that are the same in every architecture.
namespace cbc::lab {

Program load_program(const Settings& settings, const Endpoint& database);
Program check_program(const Settings& settings, const Endpoint& database);

Program simulate_program(const Simulation& simulation, const std::filesystem::path& trace);

// The emulated browsers of one edge: its even share of the run's. For `no_edge`, the origin's own.
// The caller adds when to start and where to write.
Program browse_program(const Run& run, int edge, const Endpoint& site);

}  // namespace cbc::lab

#include "testbed/runner/benchmark.hpp"

#include <algorithm>
#include <cmath>

#include "testbed/nodes/usage.hpp"
#include "testbed/runner/lone_server.hpp"

namespace cbc::lab {
namespace {

// A change to any of these is a change of the unit in which profiles are written.
constexpr int clients = 4;
constexpr int transactions_of_a_client = 1500;
constexpr int rounds = 6;

}  // namespace

double measure_core_tps(Scratch& scratch, Postgres& postgres) {
  const DataFolder data = postgres.copy_cluster(postgres.empty_cluster().path());
  const LoneServer server{scratch, postgres, data};
  const auto cpu_s_after = [&](std::vector<std::string> arguments) {
    arguments.push_back(connection_string(server.address()));
    run_to_end(scratch, postgres.tool("pgbench", arguments));
    return usage_of_processes({server.id()}).cpu_s;
  };
  double cpu_s = cpu_s_after({"--initialize", "--quiet"});
  // A shared host is slowed for seconds at a time, so the best round varies least.
  double best = 0;
  for (int round = 0; round < rounds; ++round) {
    const double before = cpu_s;
    cpu_s = cpu_s_after({"--select-only", "--no-vacuum", "--client=" + std::to_string(clients),
                         "--transactions=" + std::to_string(transactions_of_a_client)});
    best = std::max(best, clients * transactions_of_a_client / (cpu_s - before));
  }
  return std::round(best);
}

}  // namespace cbc::lab

#include "testbed/runner/benchmark.hpp"

#include <sched.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "testbed/nodes/usage.hpp"
#include "testbed/runner/lone_server.hpp"

namespace cbc::lab {
namespace {

// A change to either is a change of the unit in which profiles are written.
constexpr int transactions_of_a_round = 5000;
constexpr int benchmark_rounds = 10;

// The client and the server share a core, since the cost of waking another varies widely in a virtual
// machine. Children inherit the choice.
class OneCore {
 public:
  OneCore(pid_t server, int turn) {
    int core = -1;
    for (int skipped = 0; skipped <= turn % CPU_COUNT(&usual_);) {
      ++core;
      if (CPU_ISSET(core, &usual_)) ++skipped;
    }
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(core, &one);
    for (const pid_t id : {0, server}) sched_setaffinity(id, sizeof one, &one);
  }
  OneCore(const OneCore&) = delete;
  OneCore& operator=(const OneCore&) = delete;
  ~OneCore() { sched_setaffinity(0, sizeof usual_, &usual_); }

 private:
  const cpu_set_t usual_ = allowed_cores();
};

// The client's backend is ending. If its parent reaps it during a look at /proc, that look misses its time or
// counts it twice.
double cpu_s_of(const LoneServer& server) {
  std::array<double, 3> looks{};
  for (double& cpu_s : looks) cpu_s = usage_of_processes({server.id()}).cpu_s;
  std::sort(looks.begin(), looks.end());
  return looks[1];
}

}  // namespace

double measure_core_tps(Scratch& scratch, Postgres& postgres) {
  const DataFolder data = postgres.copy_cluster(postgres.empty_cluster().path());
  const LoneServer server{scratch, postgres, data};
  const auto cpu_s_after = [&](std::vector<std::string> arguments) {
    arguments.push_back(connection_string(server.address()));
    run_to_end(scratch, postgres.tool("pgbench", arguments));
    return cpu_s_of(server);
  };
  double cpu_s = cpu_s_after({"--initialize", "--quiet"});
  std::vector<double> rates;
  for (int round = 0; round < benchmark_rounds; ++round) {
    const OneCore core{server.id(), round};
    const double before = cpu_s;
    cpu_s = cpu_s_after(
        {"--select-only", "--no-vacuum", "--transactions=" + std::to_string(transactions_of_a_round)});
    rates.push_back(transactions_of_a_round / (cpu_s - before));
  }
  // A shared host is slowed for seconds at a time, so the good rounds vary least. The very best may be luck.
  std::sort(rates.rbegin(), rates.rend());
  return std::round(rates[1]);
}

}  // namespace cbc::lab

#include "testbed/runner/benchmark.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <ctime>
#include <numeric>

#include "support/system.hpp"
#include "testbed/runner/lone_server.hpp"
#include "testbed/sites/connection_options.hpp"

namespace cbc::lab {
namespace {

// A change to any of these is a change of the unit in which profiles are written. Many backends take turns
// and sleep in between, as under a site: one busy backend runs from the processor's caches, which some hosts
// make three times as fast as others that run a site no slower.
constexpr int benchmark_backends = 20;
constexpr int queries_of_a_round = 1500;
constexpr std::chrono::microseconds pause_after_a_query{400};
constexpr auto benchmark_tables = R"(
  CREATE TABLE items AS SELECT id, id % 10 AS kind, md5(id::text) AS name FROM generate_series(1, 100000) id;
  CREATE TABLE kinds AS SELECT id, md5(id::text) AS name FROM generate_series(0, 9) id;
  ALTER TABLE items ADD PRIMARY KEY (id);
  ALTER TABLE kinds ADD PRIMARY KEY (id);
  ANALYZE items, kinds)";
constexpr auto benchmark_query = R"(
  SELECT items.name, kinds.name FROM items JOIN kinds ON kinds.id = kind
  WHERE items.id BETWEEN {0} AND {0} + 20 ORDER BY items.name LIMIT 10)";

class BenchmarkBackend {
 public:
  explicit BenchmarkBackend(const std::string& dsn)
      : connection_{sites::open_connection(dsn, PQconnectdbParams)} {
    errno = clock_getcpuclockid(PQbackendPID(connection_.get()), &clock_);
    if (errno != 0) fail_with_errno("read the CPU time of PostgreSQL", "give the nodes' speeds in cores");
  }

  void run(const std::string& sql) const { pq::Rows{PQexec(connection_.get(), sql.c_str())}.check(); }

  double cpu_s() const { return seconds_on(clock_); }

 private:
  pq::Connection connection_;
  clockid_t clock_{};
};

double cpu_s_of_a_round(const std::vector<BenchmarkBackend>& backends) {
  double cpu_s = 0;
  for (const BenchmarkBackend& backend : backends) cpu_s -= backend.cpu_s();
  for (int query = 0; query < queries_of_a_round; ++query) {
    // A stride that scatters the queries over the table.
    backends[query % backends.size()].run(fmt::format(benchmark_query, query * 7919 % 99000));
    pause_until(Clock::now() + pause_after_a_query);
  }
  for (const BenchmarkBackend& backend : backends) cpu_s += backend.cpu_s();
  return cpu_s;
}

}  // namespace

double measure_core_tps(Scratch& scratch, Postgres& postgres, int rounds) {
  const DataFolder data = postgres.copy_cluster(postgres.empty_cluster().path());
  const LoneServer server{scratch, postgres, data};
  std::vector<BenchmarkBackend> backends;
  while (std::ssize(backends) < benchmark_backends)
    backends.emplace_back(connection_string(server.address()) + " password=" + postgres.password());
  backends.front().run(benchmark_tables);

  std::vector<double> costs_s(rounds);
  for (double& cost_s : costs_s) cost_s = cpu_s_of_a_round(backends);
  // A shared host is slowed for seconds at a time, so the good rounds vary least.
  const int good_rounds = rounds / 4;
  std::sort(costs_s.begin(), costs_s.end());
  const double good_s = std::accumulate(costs_s.begin(), costs_s.begin() + good_rounds, 0.0);
  return std::round(good_rounds * queries_of_a_round / good_s);
}

}  // namespace cbc::lab

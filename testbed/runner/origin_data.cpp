#include "testbed/runner/origin_data.hpp"

#include <fmt/format.h>

#include <array>

#include "testbed/clients/probe.hpp"
#include "testbed/runner/lone_server.hpp"
#include "testbed/runner/workload_programs.hpp"

namespace cbc::lab {
namespace {

// It changes the WAL only under `wal_level = logical`, so no other architecture pays for it.
constexpr const char* log_old_rows = R"(DO $$ DECLARE name text; BEGIN
  FOR name IN SELECT tablename FROM pg_tables WHERE schemaname = 'public' LOOP
    EXECUTE format('ALTER TABLE public.%I REPLICA IDENTITY FULL', name);
  END LOOP;
END $$)";

constexpr std::array finishing_statements{
    create_probe_table,
    // Otherwise each run's first reads, and autovacuum, would do this work on the node's quota.
    "VACUUM (FREEZE, ANALYZE)",
    // A standby streams its first segment from the beginning: up to 16 MB over the WAN, during the run.
    "SELECT pg_switch_wal()",
};

}  // namespace

std::string describe_data(const Settings& settings) {
  if (!settings.is_own()) return fmt::format("the {} data of {}", settings.data, settings.workload);
  return settings.data.empty() ? "an empty database" : settings.data;
}

DataFolder load_data(Scratch& scratch, const Postgres& postgres, const DataSet& wanted) {
  DataFolder data = postgres.create_cluster();
  LoneServer server{scratch, postgres, data};
  if (!wanted.size.empty())
    run_own_program(scratch, launch_of(load_program(wanted, server.address(), scratch.new_path("dump")),
                                       postgres.password()));
  std::vector<std::string> arguments{"--no-psqlrc", "--set=ON_ERROR_STOP=1", "--dbname",
                                     connection_string(server.address())};
  if (wanted.logs_old_rows) arguments.insert(arguments.end(), {"-c", log_old_rows});
  for (const char* const statement : finishing_statements)
    arguments.insert(arguments.end(), {"-c", statement});
  run_to_end(scratch, postgres.tool("psql", arguments));
  server.shut_down();
  return data;
}

void try_scripts(Scratch& scratch, const Postgres& postgres, const DataFolder& data, const OwnWorkload& own) {
  if (own.pgbench.empty()) return;
  const DataFolder copy = postgres.copy_cluster(data.path());
  const LoneServer server{scratch, postgres, copy};
  run_own_program(scratch, launch_of(trial_program(own, server.address(), scratch.new_path("trial")),
                                     postgres.password()));
}

std::optional<std::string> check_data(Scratch& scratch, Launch check, const std::filesystem::path& logs) {
  check.log = logs / "origin-check.log";
  try {
    run_to_end(scratch, check);
  } catch (const SetupError&) {
    return "The origin's data did not pass the workload's check; see logs/origin-check.log.";
  }
  return std::nullopt;
}

}  // namespace cbc::lab

#include "testbed/runner/services.hpp"

#include <fmt/format.h>

#include <array>

#include "testbed/nodes/sockets.hpp"
#include "testbed/runner/installation.hpp"
#include "testbed/runner/workload_programs.hpp"

namespace cbc::lab {
namespace {

constexpr std::chrono::minutes time_to_start{3};

constexpr std::array finishing_statements{
    // Otherwise each run's first reads, and autovacuum, would do this work on the node's quota.
    "VACUUM FREEZE",
    // A standby streams its first segment from the beginning: up to 16 MB over the WAN, during the run.
    "SELECT pg_switch_wal()",
};

}  // namespace

Launch launch_of(const Program& program, const std::string& password) {
  Launch launch = launch_of(program);
  launch.environment.push_back(password_variable(password));
  return launch;
}

Launch Launcher::prepare(const Service& service) {
  if (const auto* program = std::get_if<Program>(&service.what))
    return launch_of(*program, postgres_.password());
  const auto& database = std::get<Database>(service.what);
  const DataFolder& copy = clusters_.emplace_back(
      postgres_.copy_cluster(database.is_empty ? postgres_.empty_cluster().path() : data_));
  postgres_.admit_only(copy, {database.clients.begin(), database.clients.end()});
  return postgres_.server(copy, service.listen, database.settings);
}

Launch with_log(Launch launch, const std::filesystem::path& logs, const std::string& label) {
  launch.log = logs / (label + ".log");
  replace_file(launch.log, fmt::format("$ {}\n", fmt::join(launch.command, " ")));
  return launch;
}

std::string casualty(const std::string& label, const std::string& what) {
  return fmt::format("{0} {1}; see logs/{0}.log.", label, what);
}

bool is_ready(const Service& service, Process& process, const NetNamespace* network) {
  return std::holds_alternative<Database>(service.what) ? is_postgres_ready(process.output())
                                                        : accepts_connections(network, service.listen);
}

void check_still_starting(Process& process, const std::string& label, Clock::time_point began) {
  if (!process.running()) process.fail(fmt::format("{} {} while starting", label, process.ending()));
  if (Clock::now() > began + time_to_start) {
    process.fail(fmt::format("{} was not ready after {} minutes", label, time_to_start.count()));
  }
}

DataFolder load_data(Scratch& scratch, const Postgres& postgres, const DataSet& wanted) {
  DataFolder data = postgres.create_cluster();
  const ReservedPort port;
  // Old WAL is removed rather than kept for reuse, or every run would copy it.
  Launch launch = postgres.server(data, port.address(),
                                  {{"fsync", "off"}, {"wal_recycle", "off"}, {"max_wal_size", "4GB"}});
  launch.log = scratch.new_path("log");
  Process server{scratch, launch};
  for (const auto began = Clock::now(); !is_postgres_ready(server.output()); pause_briefly()) {
    check_still_starting(server, "PostgreSQL", began);
  }
  run_to_end(scratch, launch_of(load_program(wanted, port.address()), postgres.password()));
  std::vector<std::string> arguments{"--no-psqlrc", "--set=ON_ERROR_STOP=1", "--dbname",
                                     connection_string(port.address())};
  for (const char* const statement : finishing_statements)
    arguments.insert(arguments.end(), {"-c", statement});
  run_to_end(scratch, postgres.tool("psql", arguments));
  // After a clean shutdown, a copy can start as the primary or as its standby.
  server.signal(SIGINT);
  server.finish();
  return data;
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

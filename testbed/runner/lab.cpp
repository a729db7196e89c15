#include "testbed/runner/lab.hpp"

#include <fmt/format.h>

#include <array>

#include "testbed/nodes/sockets.hpp"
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

Lab::Lab() : programs_{std::filesystem::read_symlink("/proc/self/exe").parent_path()} {
  try {
    cgroups_ = create_lab_cgroup(scratch_);
    Cgroup{*new_cgroup("trial")}.limit_cpu(std::nullopt);
  } catch (const SetupError& error) {
    cgroups_.reset();
    why_no_cgroups_ = error.what();
  }
}

std::optional<CgroupPlace> Lab::new_cgroup(const std::string& node) {
  if (!cgroups_) return std::nullopt;
  return cgroups_->child(fmt::format("{}-{}", node, ++groups_));
}

Launch Lab::launch_of(const Program& program) const {
  Launch launch{.command = program.command, .environment = {postgres_.password_variable()}};
  launch.command[0] = programs_ / program.command[0];
  if (access(launch.command[0].c_str(), X_OK) != 0) {
    throw SetupError{fmt::format("{} is missing; build both programs with ./reproduce", launch.command[0])};
  }
  return launch;
}

DataFolder Lab::load_data(const Settings& settings) {
  DataFolder data = postgres_.create_cluster();
  const ReservedPort port;
  // Old WAL is removed rather than kept for reuse, or every run would copy it.
  Launch launch = postgres_.server(data, port.address(),
                                   {{"fsync", "off"}, {"wal_recycle", "off"}, {"max_wal_size", "4GB"}});
  launch.log = scratch_.new_path("log");
  Process server{scratch_, launch};
  for (const auto began = Clock::now(); !is_postgres_ready(server.output()); pause_briefly()) {
    check_still_starting(server, "PostgreSQL", began);
  }
  run_to_end(scratch_, launch_of(load_program(settings, port.address())));
  std::vector<std::string> arguments{"--no-psqlrc", "--set=ON_ERROR_STOP=1", "--dbname",
                                     connection_string(port.address())};
  for (const char* const statement : finishing_statements)
    arguments.insert(arguments.end(), {"-c", statement});
  run_to_end(scratch_, postgres_.tool("psql", arguments));
  // After a clean shutdown, a copy can start as the primary or as its standby.
  server.signal(SIGINT);
  server.finish();
  return data;
}

const DataFolder& Lab::empty_cluster() {
  return empty_cluster_ ? *empty_cluster_ : empty_cluster_.emplace(postgres_.create_cluster());
}

void check_still_starting(Process& process, const std::string& label, Clock::time_point began) {
  if (!process.running()) process.fail(fmt::format("{} {} while starting", label, process.ending()));
  if (Clock::now() > began + time_to_start) {
    process.fail(fmt::format("{} was not ready after {} minutes", label, time_to_start.count()));
  }
}

}  // namespace cbc::lab

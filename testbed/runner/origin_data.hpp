#pragma once

#include "testbed/nodes/postgres.hpp"
#include "testbed/runner/settings.hpp"

// A workload's data: loaded before the runs, and checked after each.
namespace cbc::lab {

// "the small data of rubbos"
std::string describe_data(const Settings& settings);
// A cluster with the workload's data, shut down, from which every run's databases are copied.
DataFolder load_data(Scratch& scratch, const Postgres& postgres, const DataSet& data);

// Runs each of pgbench's scripts once, on a copy of the data. Throws a SetupError that says why one fails.
void try_scripts(Scratch& scratch, const Postgres& postgres, const DataFolder& data, const OwnWorkload& own);

// Runs the workload's check. A sentence, if the origin's data breaks an invariant.
std::optional<std::string> check_data(Scratch& scratch, Launch check, const std::filesystem::path& logs);

}  // namespace cbc::lab

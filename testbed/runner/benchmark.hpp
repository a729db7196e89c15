#pragma once

#include "testbed/nodes/postgres.hpp"

namespace cbc::lab {

inline constexpr int fewest_benchmark_rounds = 4;
inline constexpr int most_benchmark_rounds = 24;

// How many times PostgreSQL plans and runs a small join here in one second of its own CPU time.
// That is a node's kind of work, with the kernel's and a hypervisor's share. A round takes a second.
double measure_core_tps(Scratch& scratch, Postgres& postgres, int rounds);

}  // namespace cbc::lab

#pragma once

#include "testbed/nodes/postgres.hpp"

namespace cbc::lab {

// How many of pgbench's select-only transactions PostgreSQL serves here in one second of its own CPU time.
// That is a node's kind of work, with the kernel's and a hypervisor's share. It takes about five seconds.
double measure_core_tps(Scratch& scratch, Postgres& postgres);

}  // namespace cbc::lab

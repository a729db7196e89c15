#pragma once

#include "cbc-core/edge/server.hpp"
#include "cbc-core/flags/setters.hpp"
#include "cbc-core/origin/service.hpp"
#include "cbc-core/simulator/simulation.hpp"
#include "cbc-core/templates/conflict_map.hpp"

// These give the flags of each command, which write into `options`.
namespace cbc::cli {

using namespace flags;

// `mode` has a command of its own, or else is the default of `edge`.
Flags flags_of(edge::Options& options, const edge::Mode& mode);
Flags flags_of(origin::Options& options);
Flags flags_of(simulator::Options& options);
Flags flags_of(templates::Options& options);

Setter policy(const cache::Policy*& target);
Values policy_names();

// It reads an edge's options at its start, and again for each SIGHUP. Only reloadable flags may differ from
// the first reading.
edge::ReadConfiguration configuration_reader(const edge::Mode& mode, const CommandLine& given);

}  // namespace cbc::cli

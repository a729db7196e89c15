#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "testbed/nodes/scratch.hpp"

namespace cbc::lab {

struct Machine {
  std::string kernel;
  std::string cpu_model;
  int cores = 0;
  int cgroup_version = 0;          // 0 for none
  std::string postgres;            // its version; empty if it has none
  std::optional<double> core_tps;  // of the benchmark, if that was run
};

Machine describe_machine(std::string postgres, int cgroup_version);

// What ran, where and when.
struct Provenance {
  std::string commit;
  std::map<std::string, std::string> versions;
  Machine machine;  // this one, or the origin's host
  std::vector<std::string> command;
  std::string started;
  std::map<std::string, Machine> hosts;  // of an inventory
};

Provenance find_provenance(Scratch& scratch, const Machine& machine);

// This process's own arguments.
std::vector<std::string> own_command();
std::string time_of_day();  // ISO 8601

}  // namespace cbc::lab

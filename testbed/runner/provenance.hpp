#pragma once

#include <map>
#include <string>
#include <vector>

#include "testbed/runner/lab.hpp"
#include "testbed/runner/library.hpp"

namespace cbc::lab {

// What ran, where and when.
struct Provenance {
  std::string commit;
  std::map<std::string, std::string> versions;
  std::string kernel;
  std::string cpu_model;
  int cores;
  int cgroup_version;  // 0 for none
  std::vector<std::string> command;
  std::string started;
};

Provenance find_provenance(Lab& lab, const Library& library);

// This process's own arguments.
std::vector<std::string> own_command();

}  // namespace cbc::lab

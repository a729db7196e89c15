#pragma once

#include <map>
#include <string>
#include <vector>

#include "testbed/runner/settings.hpp"

namespace cbc::lab {

struct Host {
  std::string name;
  std::string address;  // by which the other hosts reach it
  std::string backend;  // or "auto"
};

// What the playbooks' preflight has made of the user's file. A host may be in several groups.
struct Inventory {
  Host origin;
  std::vector<Host> edges;
  std::vector<Host> browsers;
  int first_port = 0;

  // "origin a; edges b, c; browsers d"
  std::string text() const;
};

// The host of each node. Throws SetupError if there are too few edges.
std::map<std::string, Host> place_nodes(const Inventory& inventory, const Settings& settings);

}  // namespace cbc::lab

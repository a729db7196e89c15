#pragma once

#include "testbed/hosts/inventory.hpp"
#include "testbed/runner/deployment.hpp"
#include "testbed/runner/plan.hpp"
#include "testbed/runner/watch.hpp"

namespace cbc::lab {

// A testbed laid out on hosts. Every host gets the whole plan, and does its part. It holds no secret.
struct HostPlan {
  // Differs for each measurement, and admits hosts to its meeting. Empty for a testbed that only stands.
  std::string token;
  std::map<std::string, Host> placement;  // by node
  int first_port = 0;
  std::map<std::string, NodeLimits> limits;  // by node
  Topology topology;
  // By link: the round trip of the real path between its hosts, which counts towards its own.
  std::map<std::string, std::chrono::microseconds> paths;
  std::int64_t seed = 0;
  DataSet data;
  Deployment deployment;
  std::map<std::string, Program> browsers;  // by label
  std::map<std::string, Program> probes;    // by label
  std::optional<Program> check;
  Phases phases;
  Topology to_calibrate;

  // In the order of the topology, so the database's is first.
  std::vector<std::string> hosts() const;
  const std::string& host_of(const std::string& node) const { return placement.at(node).name; }
  Portion portion_of(const std::string& host) const;
  // The links as they are to be shaped, without the delay that the real path has.
  Topology shaped_topology() const;
  Endpoint meeting_place() const;
  // Of services and browsers.
  std::vector<std::string> labels() const;
};

// A label starts with its node's name.
inline std::string node_of(const std::string& label) { return label.substr(0, label.find('-')); }

// Each throws SetupError.
void require_fit_for_hosts(const Settings& settings);
// Nodes and links alone.
HostPlan plan_network(const Inventory& inventory, const Settings& settings);
HostPlan plan_testbed(const Inventory& inventory, const Run& run);

// For a measurement, the CPU quota is left out: it comes halfway through the warm-up.
std::vector<std::string> slice_properties(const NodeLimits& limits, bool with_cpu_quota);
std::vector<std::string> cpu_quota_properties(double cores);

// The folder of a data set's cluster, in the host's data folder.
std::string folder_name(const DataSet& data);

}  // namespace cbc::lab

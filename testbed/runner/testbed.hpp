#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "testbed/network/network.hpp"
#include "testbed/nodes/interruption.hpp"
#include "testbed/nodes/node.hpp"
#include "testbed/runner/lab.hpp"
#include "testbed/runner/plan.hpp"
#include "testbed/runner/services.hpp"
#include "testbed/runner/watch.hpp"

namespace cbc::lab {

// The network, nodes and processes of one run on this machine.
class Testbed {
 public:
  Testbed(Lab& lab, const Backend& backend, const DataFolder& data, const Run& run,
          std::filesystem::path logs);

  // Starts the services whose turn has come, without waiting. True once all are ready.
  // Throws a SetupError, with its log, if one ends or takes minutes.
  bool advance_start();

  // And the probes.
  void start_browsers(std::chrono::system_clock::time_point start_at);
  bool browsing();

  // Begins and ends the faults that are due. Returns when the next is. Both times are from the browsers'
  // start.
  std::optional<std::chrono::microseconds> apply_faults(std::chrono::microseconds time);
  void apply_cpu_quotas();
  Sample sample(Seconds time);

  // A sentence for each process that ended when it should not have, and for data that breaks one of the
  // workload's invariants. For after the run, as it lifts the origin's quota.
  std::vector<std::string> inspect();

  const Deployment& deployment() const { return deployment_; }
  // Null if the nodes share the host's.
  const NetNamespace* network_of(const std::string& node) const { return network_->namespace_of(node); }
  // Where the programs write.
  const std::filesystem::path& folder() const { return folder_.path(); }

 private:
  struct Started {
    std::string label;
    Process* process;
    std::string node;
    Launch launch;
    bool is_killed = false;  // by a fault
  };

  Started start(const std::string& node, const std::string& label, Launch launch);
  void start_load(int edge, const std::string& node, const std::string& label, const Program& program);
  void set_killed(Started& service, bool is_killed);
  bool has_started(const Service& service, Process& process);
  std::optional<std::string> check_origin();

  Lab& lab_;
  const Run& run_;
  std::filesystem::path logs_;
  Topology topology_;
  // Owners end in reverse order: the processes first, then what they used.
  DataFolder folder_;
  Launcher launcher_;
  std::unique_ptr<Network> network_;
  std::map<std::string, Node> nodes_;

  Deployment deployment_;
  std::chrono::microseconds faults_applied_until_{-1};
  int next_stage_ = 0;
  Clock::time_point stage_began_;
  std::vector<std::pair<const Service*, Process*>> starting_;
  std::vector<Started> services_;
  std::vector<Started> browsers_;
};

}  // namespace cbc::lab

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

  void start_browsers(std::chrono::system_clock::time_point start_at);
  bool browsing();

  void apply_cpu_quotas();
  Sample sample(Seconds time);

  // A sentence for each process that ended when it should not have, and for data that breaks one of the
  // workload's invariants. For after the run, as it lifts the origin's quota.
  std::vector<std::string> inspect();

  const Deployment& deployment() const { return deployment_; }
  // Where the programs write.
  const std::filesystem::path& folder() const { return folder_.path(); }

 private:
  struct Started {
    std::string label;
    Process* process;
  };

  Started start(const std::string& node, const std::string& label, Launch launch);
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
  int next_stage_ = 0;
  Clock::time_point stage_began_;
  std::vector<std::pair<const Service*, Process*>> starting_;
  std::vector<Started> services_;
  std::vector<Started> browsers_;
};

}  // namespace cbc::lab

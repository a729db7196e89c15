#pragma once

#include <filesystem>
#include <list>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "testbed/network/network.hpp"
#include "testbed/nodes/interruption.hpp"
#include "testbed/nodes/node.hpp"
#include "testbed/runner/lab.hpp"
#include "testbed/runner/plan.hpp"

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

  // A sentence for each process that ended when it should not have.
  std::vector<std::string> casualties();

  // A sentence, if the origin's data breaks one of the workload's invariants. For after the run, as it
  // lifts the origin's quota.
  std::optional<std::string> check_data();
  // A sentence, if it fails.
  std::optional<std::string> simulate(const std::filesystem::path& trace,
                                      const std::filesystem::path& outcome);

  const Topology& topology() const { return topology_; }
  const Network& network() const { return *network_; }
  std::map<std::string, Node>& nodes() { return nodes_; }
  const Deployment& deployment() const { return deployment_; }
  std::filesystem::path requests_file(int edge) const;
  std::filesystem::path summary_file(int edge) const;

 private:
  struct Started {
    std::string label;
    Process* process;
  };

  Started start(const std::string& node, const std::string& label, Launch launch);
  Launch launch_of(const Service& service);
  bool is_ready(const Service& service, Process& process);

  Lab& lab_;
  const DataFolder& data_;
  const Run& run_;
  std::filesystem::path logs_;
  Topology topology_;
  // Owners end in reverse order: the processes first, then what they used.
  DataFolder folder_;
  std::list<DataFolder> databases_;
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

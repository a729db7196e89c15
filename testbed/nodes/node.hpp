#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "testbed/nodes/cgroup.hpp"
#include "testbed/nodes/net_namespace.hpp"
#include "testbed/nodes/process.hpp"

namespace cbc::lab {

struct NodeLimits {
  std::optional<double> cpu;  // in cores of the host
  std::optional<std::uint64_t> memory_bytes;
  bool is_favoured = false;  // over other nodes, when the host is short of processors
};

// One emulated machine: processes that share a network namespace and a cgroup, where those are to be had.
class Node {
 public:
  Node(const Scratch& scratch, const NetNamespace* network, const std::optional<CgroupPlace>& place,
       const NodeLimits& limits);
  Node(const Node&) = delete;
  Node& operator=(const Node&) = delete;
  ~Node();

  // The process lives as long as the node. It is on the node's network, unless the launch names another.
  Process& start(Launch launch);
  const NetNamespace* network() const { return network_; }

  // The memory limit holds from the start. The CPU quota waits for this call, so start-up is not charged.
  void apply_cpu_quota();
  void lift_cpu_quota();
  std::optional<double> cpu_quota() const { return cgroup_ ? cpu_ : std::nullopt; }
  Usage usage();

 private:
  const Scratch& scratch_;
  const NetNamespace* network_;
  std::optional<double> cpu_;
  std::optional<Cgroup> cgroup_;
  std::vector<std::unique_ptr<Process>> processes_;
  double most_cpu_s_ = 0;
};

}  // namespace cbc::lab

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

// What one core scores in the benchmark on the machine against which the profiles were worked out.
inline constexpr double reference_core_tps = 7'200;

struct NodeLimits {
  std::optional<double> cpu;  // in cores of the host
  std::optional<std::uint64_t> memory_bytes;
  bool is_favoured = false;        // over other nodes, when the host is short of processors
  bool follows_benchmark = false;  // Then `cpu` is in the reference's cores, until it is sized for a host.

  NodeLimits sized_for(std::optional<double> core_tps) const {
    if (!cpu || !follows_benchmark || !core_tps) return *this;
    return {*cpu * reference_core_tps / *core_tps, memory_bytes, is_favoured};
  }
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

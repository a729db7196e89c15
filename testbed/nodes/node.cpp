#include "testbed/nodes/node.hpp"

#include <algorithm>

#include "support/error.hpp"

namespace cbc::lab {

Node::Node(const Scratch& scratch, const NetNamespace* network, const std::optional<CgroupPlace>& place,
           const NodeLimits& limits)
    : scratch_{scratch}, network_{network}, cpu_{limits.cpu} {
  if (!place) return;
  cgroup_.emplace(*place);
  if (limits.is_favoured) cgroup_->favour();
  if (limits.memory_bytes && cgroup_->has_memory()) cgroup_->limit_memory(*limits.memory_bytes);
}

Node::~Node() {
  try {
    lift_cpu_quota();
  } catch (const SetupError&) {
    // The processes end all the same, only more slowly.
  }
  while (!processes_.empty()) processes_.pop_back();
}

Process& Node::start(Launch launch) {
  if (network_ && launch.network_namespace < 0) launch.network_namespace = network_->descriptor();
  if (cgroup_) launch.cgroups = cgroup_->folders();
  return *processes_.emplace_back(std::make_unique<Process>(scratch_, launch));
}

void Node::apply_cpu_quota() {
  if (cpu_quota()) cgroup_->limit_cpu(cpu_);
}

void Node::lift_cpu_quota() {
  if (cpu_quota()) cgroup_->limit_cpu(std::nullopt);
}

Usage Node::usage() {
  if (cgroup_ && cgroup_->has_memory()) return cgroup_->usage();
  std::vector<pid_t> ids(processes_.size());
  std::transform(processes_.begin(), processes_.end(), ids.begin(), [](auto& one) { return one->id(); });
  Usage usage = usage_of_processes(ids);
  if (cgroup_) {
    const Usage counted = cgroup_->usage();
    return {counted.cpu_s, counted.throttled_s, usage.memory_bytes};
  }
  // /proc forgets a process that has ended, but the counter is cumulative.
  usage.cpu_s = most_cpu_s_ = std::max(most_cpu_s_, usage.cpu_s);
  return usage;
}

}  // namespace cbc::lab

#pragma once

#include <functional>
#include <map>

#include "testbed/network/network.hpp"
#include "testbed/nodes/interruption.hpp"
#include "testbed/nodes/usage.hpp"

// One machine's part in a run, from the browsers' start to their end.
namespace cbc::lab {

struct NodeSample {
  Usage usage;
  std::optional<double> cpu_limit;
};

// The counters at one moment.
struct Sample {
  Seconds time;  // from the browsers' start
  std::map<std::string, NodeSample> nodes;
  std::map<std::string, Traffic> traffic;  // by link
  ShapingWork work;
  NodeSample host;
};

// All but the nodes.
Sample sample_machine(const Network& network, const Topology& topology, Seconds time);

struct Phases {
  std::chrono::microseconds warmup{};
  std::chrono::microseconds measure{};
  std::chrono::microseconds timeout{};  // of a request
  bool has_proxy = false;
  double time_scale = 1;

  const char* name_at(Seconds time) const;
  // When browsers that have not ended are given up.
  std::chrono::microseconds longest() const;
};

struct Watcher {
  std::function<bool()> is_browsing;
  std::function<void()> apply_cpu_quotas;
  std::function<void(Seconds time)> sample;
  // Does what is due, and returns when it is next to be called at the latest.
  std::function<Clock::time_point()> act = Clock::time_point::max;
};

// Samples every second from `start` until the browsers have ended. A sentence, if it could not keep time.
std::optional<std::string> watch(const Phases& phases, Clock::time_point start, const Watcher& watcher);

}  // namespace cbc::lab

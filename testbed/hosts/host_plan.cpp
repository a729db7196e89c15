#include "testbed/hosts/host_plan.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/text_file.hpp"
#include "testbed/hosts/layout.hpp"
#include "testbed/network/node_addresses.hpp"
#include "testbed/runner/architecture.hpp"
#include "testbed/runner/nodes.hpp"
#include "testbed/runner/workload_programs.hpp"

namespace cbc::lab {

std::vector<std::string> HostPlan::hosts() const {
  std::vector<std::string> names;
  for (const std::string& node : nodes_of(topology)) {
    if (!std::count(names.begin(), names.end(), host_of(node))) names.push_back(host_of(node));
  }
  return names;
}

Portion HostPlan::portion_of(const std::string& host) const {
  Portion portion;
  for (const auto& [node, place] : placement) {
    if (place.name != host) portion.elsewhere.insert(node);
  }
  auto port = static_cast<std::uint16_t>(first_port);
  for (const Link& link : topology) {
    const Endpoint lower{placement.at(link.lower).address, ++port},
        upper{placement.at(link.upper).address, port};
    if (portion.holds(link.lower) == portion.holds(link.upper)) continue;
    portion.tunnels[link.name] = portion.holds(link.lower) ? Tunnel{lower, upper} : Tunnel{upper, lower};
  }
  return portion;
}

Topology HostPlan::shaped_topology() const {
  Topology shaped = topology;
  for (Link& link : shaped) {
    if (paths.contains(link.name))
      link.shape.rtt = std::max(link.shape.rtt - paths.at(link.name), 2 * link.shape.jitter);
  }
  return shaped;
}

Endpoint HostPlan::meeting_place() const {
  return {placement.at(topology.front().upper).address, static_cast<std::uint16_t>(first_port)};
}

std::vector<std::string> HostPlan::labels() const {
  std::vector<std::string> all;
  all.reserve(deployment.services.size() + browsers.size());
  for (const Service& service : deployment.services) all.push_back(service.label());
  for (const auto& [label, program] : browsers) all.push_back(label);
  return all;
}

void require_fit_for_hosts(const Settings& settings) {
  const char* const obstacle = settings.is_own()          ? "a workload of your own"
                               : settings.pgbouncer       ? "PgBouncer"
                               : !settings.faults.empty() ? "faults"
                                                          : nullptr;
  if (obstacle)
    throw SetupError{
        fmt::format("an experiment with {} runs on one machine only; leave out the inventory", obstacle)};
}

HostPlan plan_network(const Inventory& inventory, const Settings& settings) {
  require_fit_for_hosts(settings);
  HostPlan plan{.placement = place_nodes(inventory, settings),
                .first_port = inventory.first_port,
                .topology = topology_of(settings),
                .seed = settings.seed,
                .data = settings.data_set()};
  for (const auto& [node, host] : plan.placement) plan.limits[node] = limits_of(settings, node);
  return plan;
}

HostPlan plan_testbed(const Inventory& inventory, const Run& run) {
  Point point = *run.point;
  Settings& settings = point.settings;
  HostPlan plan = plan_network(inventory, settings);
  plan.seed = run.seed();
  NodeAddresses addresses{plan.topology};
  plan.deployment = deploy(point.architecture, settings, addresses, on_host::run_folder);
  if (!settings.graph.empty()) {
    const std::filesystem::path copy = on_host::run_folder / "graph.toml";
    plan.deployment.inputs[copy] = read_text_file(std::exchange(settings.graph, copy));
  }
  for (const auto& [edge, site] : plan.deployment.sites) {
    plan.browsers[browsers_label(edge)] =
        browse_program({run.id, &point, run.repeat}, edge, plan.deployment, on_host::run_folder);
  }
  for (const auto& [edge, program] : probe_programs(run, plan.deployment, on_host::run_folder))
    plan.probes[probe_label(settings, edge)] = program;
  plan.check = check_program(settings, plan.deployment.origin_database().listen);
  // A host without a proxy stays as long as the others, so that all have samples of the last second.
  plan.phases = {settings.warmup, settings.measure, settings.timeout, true, settings.time_scale};
  return plan;
}

std::vector<std::string> cpu_quota_properties(double cores) {
  return {fmt::format("CPUQuota={:.2f}%", 100 * cores),
          fmt::format("CPUQuotaPeriodSec={}us", quota_period_us(cores))};
}

std::vector<std::string> slice_properties(const NodeLimits& limits, bool with_cpu_quota) {
  // With any weight at all, the slice has a group of its own in the CPU controller.
  constexpr int usual_cpu_weight = 100;
  std::vector<std::string> properties{
      "CPUAccounting=yes", "MemoryAccounting=yes",
      fmt::format("CPUWeight={}", limits.is_favoured ? favoured_cpu_weight : usual_cpu_weight)};
  if (limits.memory_bytes) properties.push_back(fmt::format("MemoryMax={}", *limits.memory_bytes));
  if (limits.cpu && with_cpu_quota) {
    for (const std::string& property : cpu_quota_properties(*limits.cpu)) properties.push_back(property);
  }
  return properties;
}

std::string folder_name(const DataSet& data) {
  return fmt::format("{}-{}-{}{}{}", data.workload, data.size, data.seed,
                     data.prior_pages > 0 ? fmt::format("-after-{}", data.prior_pages) : "",
                     data.logs_old_rows ? "-old-rows" : "");
}

}  // namespace cbc::lab

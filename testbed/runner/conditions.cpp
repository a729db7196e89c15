#include "testbed/runner/conditions.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "emulated-browsers/descriptor_limit.hpp"
#include "testbed/runner/progress.hpp"

namespace cbc::lab {
namespace {

std::vector<Topology> distinct_topologies(const Experiment& experiment) {
  std::vector<Topology> distinct;
  for (const Point& point : experiment.points) {
    const Topology topology = topology_of(point.settings);
    if (!std::count(distinct.begin(), distinct.end(), topology)) distinct.push_back(topology);
  }
  return distinct;
}

template <typename Limit>
bool sets_limit(const Experiment& experiment, Limit NodeLimits::*limit) {
  for (const Point& point : experiment.points) {
    for (const auto& [role, limits] : point.settings.roles) {
      if (limits.*limit) return true;
    }
  }
  return false;
}

std::vector<std::string> limit_notes(const Lab& lab, const Experiment& experiment) {
  const bool wants_memory = sets_limit(experiment, &NodeLimits::memory_bytes);
  if (!lab.limits_cpu() && (wants_memory || sets_limit(experiment, &NodeLimits::cpu))) {
    return {fmt::format(
        "The CPU and memory limits of {} were not applied, so the nodes ran at the host's speed: {}.",
        experiment.profile, lab.why_no_cgroups())};
  }
  if (lab.limits_memory() || !wants_memory) return {};
  return {
      fmt::format("The memory limits of {} were not applied: the memory controller is not available beneath "
                  "this cgroup; run under: systemd-run --scope -p Delegate=yes.",
                  experiment.profile)};
}

// Our children inherit the limit. A relayed connection takes two descriptors in this process.
void require_descriptors(const Conditions& conditions) {
  for (const Batch& batch : conditions.batches) {
    std::size_t relayed = 0, of_one_process = 0;
    int browsers = 0;
    for (const Run& run : batch) {
      const Settings& settings = run.settings();
      const std::size_t connections = settings.browsers + settings.edges * settings.pool;
      const std::size_t at_origin =
          settings.origin_browsers > 0 ? settings.origin_browsers + settings.pool : 0;
      relayed += 2 * (connections + at_origin);
      of_one_process = std::max({of_one_process, connections / settings.edges, at_origin});
      browsers = std::max(browsers, settings.browsers + settings.origin_browsers);
    }
    browsers::make_room_for_sockets(conditions.backend.name == "relay" ? relayed : of_one_process,
                                    fmt::format("{} browsers", browsers));
  }
}

}  // namespace

const Backend& announce_backend(Scratch& scratch, const std::string& name,
                                const std::vector<Topology>& topologies) {
  const BackendChoice choice = choose_backend(scratch, name, topologies);
  say("Links are shaped by " + choice.backend.name);
  for (const std::string& reason : choice.passed_over) say("  not by " + reason);
  return choice.backend;
}

Conditions settle_conditions(Lab& lab, const Experiment& experiment, const std::string& backend,
                             const std::string& side_by_side) {
  const HostSize host{host_cores(), host_memory_bytes()};
  const bool fits = fits_side_by_side(experiment, host);
  const auto batches = plan_batches(experiment, side_by_side == "auto" ? fits : side_by_side == "on", host);
  Conditions conditions{
      .backend = announce_backend(lab.scratch(), backend, distinct_topologies(experiment)),
      .side_by_side =
          std::any_of(batches.begin(), batches.end(), [](const Batch& batch) { return batch.size() > 1; }),
      .batches = batches,
      .cpu_limited = lab.limits_cpu() && sets_limit(experiment, &NodeLimits::cpu),
      .memory_limited = lab.limits_memory() && sets_limit(experiment, &NodeLimits::memory_bytes),
      .notes = limit_notes(lab, experiment)};
  conditions.notes.insert(conditions.notes.end(), experiment.notes.begin(), experiment.notes.end());
  if (!conditions.backend.caveat.empty()) conditions.notes.push_back(conditions.backend.caveat);
  if (conditions.side_by_side) {
    conditions.notes.push_back(fmt::format(
        "The architectures of each load{} ran at the same time, each in a testbed of its own{}.",
        experiment.common().testbeds > 0 ? ", and as many loads as the host could take," : "",
        fits && conditions.cpu_limited ? "" : ", with no quotas that kept them from competing for the host"));
  }
  require_descriptors(conditions);
  return conditions;
}

std::vector<Calibration> calibrate_links(Scratch& scratch, const Backend& backend,
                                         const Experiment& experiment) {
  std::vector<Calibration> results;
  for (const Topology& topology : distinct_topologies(experiment)) {
    const auto network = backend.build(scratch, topology, experiment.common().seed);
    for (const Link& link : topology) {
      if (std::any_of(results.begin(), results.end(), [&](auto& done) { return done.link == link; }))
        continue;
      say("  " + results.emplace_back(calibrate(*network, link)).text());
    }
  }
  return results;
}

}  // namespace cbc::lab

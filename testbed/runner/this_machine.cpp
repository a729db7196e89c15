// The venue in which every node is emulated here.
#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "emulated-browsers/descriptor_limit.hpp"
#include "testbed/runner/batch.hpp"
#include "testbed/runner/nodes.hpp"
#include "testbed/runner/origin_data.hpp"
#include "testbed/runner/services.hpp"
#include "testbed/runner/venue.hpp"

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
      const std::size_t connections =
          settings.browsers * (settings.hotspot ? 2 : 1) + settings.edges * settings.pool;
      const std::size_t at_origin =
          settings.origin_browsers > 0 ? settings.origin_browsers + settings.pool : 0;
      relayed += 2 * (connections + at_origin);
      of_one_process = std::max({of_one_process, connections / settings.edges_with_browsers(), at_origin});
      browsers = std::max(browsers, settings.browsers + settings.origin_browsers);
    }
    browsers::make_room_for_sockets(conditions.backend == "relay" ? relayed : of_one_process,
                                    fmt::format("{} browsers", browsers));
  }
}

// What kept the runs of a batch from competing for the host, unless their quotas fit it.
const char* sharing_caveat(const Experiment& experiment, bool fits, bool has_quotas) {
  if (!fits || !has_quotas) return ", with no quotas that kept them from competing for the host";
  if (!experiment.common().footprint.cores) return "";
  return ", under quotas that may add up to more than the host has, as most nodes use only a part of theirs";
}

std::string sharing_note(const std::vector<Batch>& batches, const char* caveat) {
  std::size_t most = 0;
  bool joins_repeats = false;
  for (const Batch& batch : batches) {
    most = std::max(most, batch.size());
    joins_repeats = joins_repeats || batch.front().repeat != batch.back().repeat;
  }
  return fmt::format("Up to {} runs{} ran at the same time, each in a testbed of its own{}.", most,
                     joins_repeats ? ", of several repeats," : "", caveat);
}

Conditions settle_conditions(Lab& lab, const Experiment& experiment, const std::string& backend,
                             SideBySide side_by_side, std::set<std::string>& told) {
  for (const Point& point : experiment.points) lab.benchmark_for(point.settings);
  const HostSize host{host_cores(), host_memory_bytes(), lab.limits_cpu(), lab.core_tps()};
  const auto batches = plan_batches(experiment, side_by_side, host);
  const BackendChoice choice = choose_backend(lab.scratch(), backend, distinct_topologies(experiment));
  if (told.insert(choice.text()).second) say(choice.text());
  Conditions conditions{
      .backend = choice.backend.name,
      .congestion_control = choice.backend.congestion_control,
      .side_by_side =
          std::any_of(batches.begin(), batches.end(), [](const Batch& batch) { return batch.size() > 1; }),
      .batches = batches,
      .cpu_limited = lab.limits_cpu() && sets_limit(experiment, &NodeLimits::cpu),
      .memory_limited = lab.limits_memory() && sets_limit(experiment, &NodeLimits::memory_bytes),
      .notes = limit_notes(lab, experiment)};
  conditions.notes.insert(conditions.notes.end(), experiment.notes.begin(), experiment.notes.end());
  if (!choice.backend.caveat.empty()) conditions.notes.push_back(choice.backend.caveat);
  if (conditions.side_by_side) {
    const bool fits = side_by_side != SideBySide::on || fits_side_by_side(experiment, host);
    const char* caveat = sharing_caveat(experiment, fits, conditions.cpu_limited);
    conditions.notes.push_back(sharing_note(batches, caveat));
  }
  require_descriptors(conditions);
  return conditions;
}

class ThisMachine : public Venue {
 public:
  ThisMachine(std::string backend, SideBySide side_by_side)
      : backend_{std::move(backend)}, side_by_side_{side_by_side} {}

  Scratch& scratch() override { return lab_.scratch(); }

  void admit(const Experiment& experiment) override {
    for (const Point& point : experiment.points) {
      if (point.settings.pgbouncer) find_program("pgbouncer", "pgbouncer");
      if (point.architecture == "on-demand" && point.settings.storage != "process") find_memcached();
    }
  }

  Conditions settle(const Experiment& experiment) override {
    return settle_conditions(lab_, experiment, backend_, side_by_side_, told_);
  }

  Provenance provenance() override {
    Machine machine = describe_machine(lab_.postgres().version(), lab_.cgroup_version());
    machine.core_tps = lab_.core_tps();
    return find_provenance(scratch(), machine);
  }

  std::vector<Calibration> calibrate(const Conditions& conditions, const Settings& settings,
                                     const Topology& links) override {
    const auto network = backend_of(conditions).build(scratch(), topology_of(settings), settings.seed);
    std::vector<Calibration> results;
    for (const Link& link : links) say("  " + results.emplace_back(lab::calibrate(*network, link)).text());
    return results;
  }

  void load_data(const Experiment& experiment) override {
    data_.clear();
    for (const Point& point : experiment.points) {
      const DataSet wanted = point.settings.data_set();
      if (data_.contains(wanted)) continue;
      say("Loading " + describe_data(point.settings));
      data_.emplace(wanted, lab::load_data(scratch(), lab_.postgres(), wanted));
      try_scripts(scratch(), lab_.postgres(), data_.at(wanted), point.settings.own);
    }
  }

  void run(const Conditions& conditions, const Sheet& sheet, const Batch& batch) override {
    run_batch({lab_, backend_of(conditions), data_}, sheet, batch);
  }

 private:
  const Backend& backend_of(const Conditions& conditions) {
    return choose_backend(scratch(), conditions.backend, {}).backend;
  }

  std::string backend_;
  SideBySide side_by_side_;
  std::set<std::string> told_;  // what several experiments have in common is said once
  Lab lab_;
  LoadedData data_;
};

}  // namespace

std::unique_ptr<Venue> open_this_machine(const std::string& backend, SideBySide side_by_side) {
  return std::make_unique<ThisMachine>(backend, side_by_side);
}

}  // namespace cbc::lab

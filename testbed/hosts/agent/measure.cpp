#include <fmt/format.h>
#include <sys/stat.h>

#include <algorithm>

#include "support/system.hpp"
#include "testbed/hosts/agent/joint_task.hpp"
#include "testbed/hosts/agent/serve.hpp"
#include "testbed/hosts/agent/systemd.hpp"
#include "testbed/hosts/layout.hpp"
#include "testbed/runner/origin_data.hpp"
#include "testbed/runner/services.hpp"
#include "testbed/runner/workload_programs.hpp"

namespace cbc::lab {
namespace {

// For systemd to start the browsers, and for them to load their graph.
constexpr std::chrono::milliseconds lead_time_on_host{2000};
constexpr std::chrono::milliseconds lead_time_per_unit{200};

class Measurement {
 public:
  Measurement() {
    for (const auto& [node, host] : plan_.placement) {
      if (own_.has(node)) groups_[node] = cgroup_of_slice(node);
    }
    for (const auto& [label, program] : plan_.browsers) {
      if (own_.has(node_of(label))) browsers_.push_back(label);
    }
  }

  Outcome make() {
    const Watcher watcher{[this] { return is_browsing(); }, [this] { apply_cpu_quotas(); },
                          [this](Seconds time) { sample(time); }};
    if (const auto standstill = watch(plan_.phases, start_browsers(), watcher))
      outcome_.problems.push_back(fmt::format("On {}, {}", own_.host, *standstill));
    // Other hosts' browsers may still await replies from here.
    try {
      task_.meeting.pool(
          {}, plan_.phases.longest() - plan_.phases.warmup - plan_.phases.measure + time_to_gather);
    } catch (const SetupError& error) {
      outcome_.problems.push_back(fmt::format("At the end of the run, {}.", error.what()));
    }
    find_casualties();
    for (const auto& [node, group] : groups_) set_slice_properties(scratch_, node, {"CPUQuota="});
    check_origin();
    systemctl(scratch_, {"stop", on_host::top_slice});
    return outcome_;
  }

 private:
  Clock::time_point start_browsers() {
    task_.meeting.pool({}, time_to_gather);
    const auto lead = lead_time_on_host + lead_time_per_unit * std::ssize(plan_.browsers);
    const auto start = Clock::now() + lead;
    const auto by_calendar = std::chrono::system_clock::now().time_since_epoch() + lead;
    outcome_.start_unix_us = std::chrono::duration_cast<std::chrono::microseconds>(by_calendar).count();
    replace_file(on_host::start_file, std::to_string(outcome_.start_unix_us));
    for (const std::string& label : browsers_)
      systemctl(scratch_, {"start", "--no-block", on_host::unit_of(label)});
    start_probes(std::chrono::system_clock::time_point{by_calendar});
    return start;
  }

  // Their times are compared across hosts, so they count from the origin's start. This host heard of that
  // one trip over the real path later. They are in no slice, and so charged to no node.
  void start_probes(std::chrono::system_clock::time_point start) {
    for (const Link& link : plan_.topology) {
      if (link.kind == "wan" && own_.has(link.lower) && plan_.paths.contains(link.name))
        start -= plan_.paths.at(link.name) / 2;
    }
    for (const auto& [label, program] : plan_.probes) {
      if (!own_.has(node_of(label))) continue;
      const Launch launch = launch_in(node_of(label), starting_at(program, start));
      probes_.try_emplace(label, scratch_, with_log(launch, on_host::record_folder / "logs", label));
    }
  }

  Launch launch_in(const std::string& node, const Program& program) const {
    Launch launch = launch_of(program, host_password());
    launch.network_namespace = task_.network.namespace_of(node)->descriptor();
    launch.account = lab_account();
    return launch;
  }

  bool is_running(const std::string& label) {
    return ending_of(label).empty() && is_active(scratch_, on_host::unit_of(label));
  }

  bool is_browsing() {
    return std::any_of(browsers_.begin(), browsers_.end(),
                       [&](const std::string& label) { return is_running(label); });
  }

  void apply_cpu_quotas() {
    for (const auto& [node, group] : groups_) {
      const auto cores = plan_.limits.at(node).cpu;
      if (!cores) continue;
      set_slice_properties(scratch_, node, cpu_quota_properties(*cores));
      group.carry_quota_over();  // systemd has no property for it.
    }
  }

  void sample(Seconds time) {
    Sample& sample = outcome_.samples.emplace_back(sample_machine(task_.network, plan_.topology, time));
    for (const auto& [node, group] : groups_) {
      // In a container, systemd may have no say over the processors.
      const bool is_limited = std::filesystem::exists(group.quota_file());
      sample.nodes[node] = {group.usage(), is_limited ? plan_.limits.at(node).cpu : std::nullopt};
    }
  }

  void find_casualties() {
    if (!is_active(scratch_, on_host::links_unit))
      outcome_.problems.push_back(fmt::format("The links of {} went down.", own_.host));
    for (auto& [label, probe] : probes_) {
      if (!probe.succeeded())
        outcome_.problems.push_back(
            casualty(label, probe.running() ? "did not end in time" : probe.ending()));
    }
    for (const std::string& label : plan_.labels()) {
      if (!own_.has(node_of(label))) continue;
      const bool is_to_end = plan_.browsers.contains(label);
      if (is_running(label)) {
        if (is_to_end) outcome_.problems.push_back(casualty(label, "did not end in time"));
        continue;
      }
      const std::string ending = ending_of(label);
      if (is_to_end && ending == "exited with status 0") continue;
      outcome_.problems.push_back(
          casualty(label, ending.empty() ? "was stopped or killed with its unit" : ending));
    }
  }

  void check_origin() {
    const std::string& node = plan_.deployment.origin_database().node;
    if (!plan_.check || !own_.has(node)) return;
    if (const auto broken =
            check_data(scratch_, launch_in(node, *plan_.check), on_host::record_folder / "logs"))
      outcome_.problems.push_back(*broken);
  }

  JointTask task_;
  Scratch& scratch_ = task_.scratch;
  const Assignment& own_ = task_.own;
  const HostPlan& plan_ = own_.plan;
  std::map<std::string, CgroupPlace> groups_;
  std::vector<std::string> browsers_;
  std::map<std::string, Process> probes_;
  Outcome outcome_;
};

}  // namespace

void measure_together() {
  umask(022);
  Measurement measurement;
  replace_file(on_host::record_folder / on_host::outcome_file_name, document_text(measurement.make()));
}

}  // namespace cbc::lab

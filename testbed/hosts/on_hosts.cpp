// The venue whose nodes are on an inventory's hosts. Each step there is a playbook in playbooks/steps/.
#include "testbed/hosts/on_hosts.hpp"

#include <fmt/format.h>

#include <set>

#include "support/system.hpp"
#include "testbed/hosts/ansible.hpp"
#include "testbed/hosts/harvest.hpp"
#include "testbed/hosts/real_paths.hpp"
#include "testbed/network/namespace_network.hpp"
#include "testbed/nodes/postgres.hpp"
#include "testbed/runner/installation.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

namespace {

std::set<std::string> hosts_used(const Inventory& inventory, const Experiment& experiment) {
  std::set<std::string> used;
  for (const Point& point : experiment.points) {
    for (const auto& [node, host] : place_nodes(inventory, point.settings)) used.insert(host.name);
  }
  return used;
}

class OnHosts : public Venue {
 public:
  explicit OnHosts(const HostsRequest& request) : request_{request}, ansible_{scratch_, request.inventory} {
    say("Checking the hosts");
    const fs::path file = scratch_.new_path("hosts");
    Ansible::Variables variables = common_variables();
    variables["cbc_hosts_file"] = file;
    ansible_.play("use the inventory " + request.inventory.string(), "steps/check.yml", variables, 0);
    inventory_ = read_document<Inventory>(file);
  }

  Scratch& scratch() override { return scratch_; }

  void admit(const Experiment& experiment) override {
    for (const Point& point : experiment.points) require_fit_for_hosts(point.settings);
    hosts_used(inventory_, experiment);
  }

  Conditions settle(const Experiment& experiment) override {
    Conditions conditions{.congestion_control = pinned_congestion_control,
                          .batches = plan_batches(experiment, SideBySide::off, {}),
                          .notes = experiment.notes,
                          .hosts = inventory_.text()};
    const std::set<std::string> used = hosts_used(inventory_, experiment);
    std::set<std::string> idle;
    for (const Host& host : inventory_.browsers) {
      if (!used.contains(host.name) && !is_edge(host)) idle.insert(host.name);
    }
    if (!idle.empty()) {
      conditions.notes.push_back(fmt::format(
          "The browsers of one edge run on one host, which left none for {}.", fmt::join(idle, ", ")));
    }
    if (request_.dry_run) return conditions;
    if (surveys_.empty()) provision();
    std::set<std::string> backends;
    for (const std::string& host : used) backends.insert(surveys_.at(host).backend);
    conditions.backend = fmt::format("{}", fmt::join(backends, "+"));
    say("Links are shaped by " + conditions.backend);
    conditions.cpu_limited =
        sets_limit(experiment, &NodeLimits::cpu) && all_can(used, &Survey::limits_cpu, "CPU", conditions);
    conditions.memory_limited = sets_limit(experiment, &NodeLimits::memory_bytes) &&
                                all_can(used, &Survey::limits_memory, "memory", conditions);
    return conditions;
  }

  Provenance provenance() override {
    Provenance provenance = find_provenance(scratch_, surveys_.at(inventory_.origin.name).machine);
    for (const auto& [host, survey] : surveys_) provenance.hosts[host] = survey.machine;
    return provenance;
  }

  std::vector<Calibration> calibrate(const Conditions& /*conditions*/, const Settings& settings,
                                     const Topology& links) override {
    HostPlan plan = plan_network(inventory_, settings);
    plan.to_calibrate = links;
    std::vector<Calibration> results = measure_links(plan);
    if (paths_.learn(plan, results)) {
      say("  The hosts are some way apart. Measuring again, with that much less delay added.");
      results = measure_links(plan);
    }
    for (const Calibration& result : results) {
      say("  " + result.text());
      if (const auto advice = advice_on_path(plan, result)) say("    " + *advice);
    }
    return results;
  }

  // The role `origin` loads it for the first run, and the host keeps it.
  void load_data(const Experiment& /*experiment*/) override {}

  void run(const Conditions& /*conditions*/, const Sheet& sheet, const Batch& batch) override {
    for (const Run& run : batch) {
      sheet.progress.show_status("running on the hosts", Clock::now());
      HostPlan plan = plan_testbed(inventory_, run);
      for (auto& [node, limits] : plan.limits)
        limits = limits.sized_for(surveys_.at(plan.host_of(node)).machine.core_tps);
      const DataFolder exchange = new_exchange(plan);
      const fs::path folder = sheet.results.fresh_run_folder(run);
      const std::string failures =
          ansible_.attempt("steps/run.yml", variables_for(exchange), plan.hosts().size());
      if (!harvest(scratch_, run, plan, exchange.path() / "fetched", folder, sheet.problems))
        throw SetupError{fmt::format("cannot make the run {}:{}", run.id, failures)};
      if (!failures.empty()) say("  Ansible reported:" + failures);
    }
  }

 private:
  std::vector<Calibration> measure_links(HostPlan& plan) {
    const DataFolder exchange = new_exchange(plan);
    ansible_.play("calibrate the links", "steps/calibrate.yml", variables_for(exchange), plan.hosts().size());
    return read_document<std::vector<Calibration>>(exchange.path() / "calibration.json");
  }

  bool is_edge(const Host& host) const {
    return std::any_of(inventory_.edges.begin(), inventory_.edges.end(),
                       [&](const Host& edge) { return edge.name == host.name; });
  }

  Ansible::Variables common_variables() const {
    Ansible::Variables variables{{"cbc_lab", programs_folder() / "cbc-lab"}};
    if (request_.backend != "auto") variables["cbc_wan_backend"] = request_.backend;
    return variables;
  }

  void provision() {
    say("Provisioning the hosts");
    const DataFolder exchange = new_folder();
    ansible_.play("provision the hosts", "steps/provision.yml", variables_for(exchange), 0);
    for (const fs::path& file : entries_of(exchange.path()))
      surveys_[file.stem()] = read_document<Survey>(file);
    // So that no run falls back to another than the manifest names.
    const auto pin_backend = [&](Host& host) { host.backend = surveys_.at(host.name).backend; };
    pin_backend(inventory_.origin);
    for (auto* const group : {&inventory_.edges, &inventory_.browsers})
      std::for_each(group->begin(), group->end(), pin_backend);
  }

  bool all_can(const std::set<std::string>& hosts, bool Survey::*ability, const char* resource,
               Conditions& conditions) const {
    std::set<std::string> unable = hosts;
    std::erase_if(unable, [&](const std::string& host) { return surveys_.at(host).*ability; });
    if (unable.empty()) return true;
    conditions.notes.push_back(
        fmt::format("The {0} limits were not applied on {1}, where systemd has no {0} controller.", resource,
                    fmt::join(unable, ", ")));
    return false;
  }

  DataFolder new_folder() {
    DataFolder folder{scratch_.new_path("exchange")};
    create_private_folder(folder.path());
    return folder;
  }

  // Where a playbook finds the plan, and leaves what it fetches.
  DataFolder new_exchange(HostPlan& plan) {
    DataFolder exchange = new_folder();
    plan.token = random_hex(32);
    paths_.apply_to(plan);
    replace_file(exchange.path() / "plan.json", plan_text(plan));
    return exchange;
  }

  Ansible::Variables variables_for(const DataFolder& exchange) const {
    Ansible::Variables variables = common_variables();
    variables["cbc_exchange"] = exchange.path();
    variables["cbc_plan_file"] = exchange.path() / "plan.json";
    variables["cbc_collect_to"] = exchange.path() / "fetched";
    return variables;
  }

  HostsRequest request_;
  Scratch scratch_;
  Ansible ansible_;
  Inventory inventory_;
  std::map<std::string, Survey> surveys_;
  RealPaths paths_;
};

}  // namespace

std::unique_ptr<Venue> open_hosts(const HostsRequest& request) { return std::make_unique<OnHosts>(request); }

}  // namespace cbc::lab

#include "testbed/runner/testbed.hpp"

#include <fmt/format.h>

#include "support/system.hpp"
#include "testbed/runner/architecture.hpp"
#include "testbed/runner/installation.hpp"
#include "testbed/runner/nodes.hpp"
#include "testbed/runner/origin_data.hpp"
#include "testbed/runner/workload_programs.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

Testbed::Testbed(Lab& lab, const Backend& backend, const DataFolder& data, const Run& run, fs::path logs)
    : lab_{lab},
      run_{run},
      logs_{std::move(logs)},
      topology_{topology_of(run.settings())},
      folder_{lab.scratch().new_path("run")},
      launcher_{lab.postgres(), data.path()},
      network_{backend.build(lab.scratch(), topology_, run.seed())} {
  fs::create_directories(logs_);
  create_private_folder(folder_.path());
  const fs::path secret = folder_.path() / Blueprint::secret_file_name;
  replace_file(secret, random_hex(32));
  fs::permissions(secret, fs::perms::owner_read);
  // PostgreSQL's account must reach its sockets.
  fs::permissions(folder_.path(), fs::perms::group_exec | fs::perms::others_exec, fs::perm_options::add);
  for (const std::string& name : nodes_of(topology_)) {
    nodes_.try_emplace(name, lab.scratch(), network_->namespace_of(name), lab.new_cgroup(name),
                       limits_of(run.settings(), name).sized_for(lab.core_tps()));
  }
  deployment_ = deploy(run.point->architecture, run.settings(), *network_, folder_.path());
  for (const auto& [path, text] : deployment_.inputs) replace_file(path, text);
}

Testbed::Started Testbed::start(const std::string& node, const std::string& label, Launch launch) {
  launch = with_log(std::move(launch), logs_, label);
  return {label, &nodes_.at(node).start(launch), node, launch};
}

// It is on the network of `node`, but charged to the edge's client node, as any load is.
void Testbed::start_load(int edge, const std::string& node, const std::string& label,
                         const Program& program) {
  Launch launch = launch_of(program, lab_.postgres().password());
  if (const NetNamespace* const network = network_of(node)) launch.network_namespace = network->descriptor();
  if (run_.settings().own.has_client()) launch.stop_signal = SIGTERM;
  browsers_.push_back(start(client_node_of(run_.settings(), edge), label, launch));
}

bool Testbed::has_started(const Service& service, Process& process) {
  const bool ready = is_ready(service, process, nodes_.at(service.node).network());
  const char* const duty = std::holds_alternative<OwnSite>(service.what)
                               ? ", which must stay in the foreground and listen on $HOST:$PORT,"
                               : "";
  if (!ready)
    check_still_starting(process, fmt::format("{} of {}{}", service.label(), run_.id, duty), stage_began_);
  return ready;
}

bool Testbed::advance_start() {
  std::erase_if(starting_, [&](const auto& entry) { return has_started(*entry.first, *entry.second); });
  if (!starting_.empty()) return false;
  if (services_.size() == deployment_.services.size()) return true;
  for (const Service& service : deployment_.services) {
    if (service.stage != next_stage_) continue;
    services_.push_back(start(service.node, service.label(), launcher_.prepare(service)));
    starting_.emplace_back(&service, services_.back().process);
  }
  ++next_stage_;
  stage_began_ = Clock::now();
  return false;
}

void Testbed::start_browsers(std::chrono::system_clock::time_point start_at) {
  const Settings& settings = run_.settings();
  for (const auto& [edge, site] : deployment_.sites) {
    start_load(edge, settings.own.has_client() ? site_node(edge) : client_node(edge), browsers_label(edge),
               starting_at(browse_program(run_, edge, deployment_, folder()), start_at));
  }
  for (const auto& [edge, program] : probe_programs(run_, deployment_, folder()))
    start_load(std::max(edge, 1), probe_node(settings, edge), probe_label(settings, edge),
               starting_at(program, start_at));
}

std::optional<std::chrono::microseconds> Testbed::apply_faults(std::chrono::microseconds time) {
  const std::vector<Fault>& faults = run_.settings().faults;
  auto next = next_change(faults, faults_applied_until_);
  for (; next && *next <= time; next = next_change(faults, *next)) {
    for (const Link& link : topology_) {
      if (const Link now = link_at(faults, link, *next); now != link_at(faults, link, faults_applied_until_))
        network_->reshape(now);
    }
    for (Started& service : services_) set_killed(service, is_killed_at(faults, service.label, *next));
    faults_applied_until_ = *next;
  }
  return next;
}

// PostgreSQL is told to stop at once: that is a crash too, but leaves no backend behind to bar its restart.
void Testbed::set_killed(Started& service, bool is_killed) {
  if (service.is_killed == is_killed || (is_killed && !service.process->running())) return;
  service.is_killed = is_killed;
  if (is_killed) return service.process->signal(service.label.ends_with("postgres") ? SIGQUIT : SIGKILL);
  while (service.process->running()) pause_briefly();
  service.process = &nodes_.at(service.node).start(service.launch);
}

bool Testbed::browsing() {
  return std::any_of(browsers_.begin(), browsers_.end(), [](auto& one) { return one.process->running(); });
}

void Testbed::apply_cpu_quotas() {
  for (auto& [name, node] : nodes_) node.apply_cpu_quota();
}

Sample Testbed::sample(Seconds time) {
  Sample sample = sample_machine(*network_, topology_, time);
  for (auto& [name, node] : nodes_) sample.nodes[name] = {node.usage(), node.cpu_quota()};
  return sample;
}

std::vector<std::string> Testbed::inspect() {
  std::vector<std::string> sentences;
  for (const Started& one : services_) {
    if (!one.process->running() && !one.is_killed)
      sentences.push_back(casualty(one.label, one.process->ending()));
  }
  for (const Started& one : browsers_) {
    if (one.process->succeeded()) continue;
    sentences.push_back(
        casualty(one.label, one.process->running() ? "did not end in time" : one.process->ending()));
  }
  if (const auto broken = check_origin()) sentences.push_back(*broken);
  return sentences;
}

std::optional<std::string> Testbed::check_origin() {
  const Service& database = deployment_.origin_database();
  const auto check = check_program(run_.settings(), database.listen);
  if (!check || services_.front().is_killed) return std::nullopt;
  Launch launch = launch_of(*check, lab_.postgres().password());
  nodes_.at(database.node).lift_cpu_quota();
  if (const NetNamespace* const network = network_->namespace_of(database.node))
    launch.network_namespace = network->descriptor();
  return check_data(lab_.scratch(), launch, logs_);
}

}  // namespace cbc::lab

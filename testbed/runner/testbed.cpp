#include "testbed/runner/testbed.hpp"

#include <fmt/format.h>

#include "support/system.hpp"
#include "testbed/runner/architecture.hpp"
#include "testbed/runner/installation.hpp"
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
  fs::create_directory(folder_.path());
  fs::permissions(folder_.path(), fs::perms::owner_all);
  const fs::path secret = folder_.path() / Blueprint::secret_file_name;
  replace_file(secret, random_hex(32));
  fs::permissions(secret, fs::perms::owner_read);
  // PostgreSQL's account must reach its sockets.
  fs::permissions(folder_.path(), fs::perms::group_exec | fs::perms::others_exec, fs::perm_options::add);
  for (const std::string& name : nodes_of(topology_)) {
    nodes_.try_emplace(name, lab.scratch(), network_->namespace_of(name), lab.new_cgroup(name),
                       limits_of(run.settings(), name));
  }
  deployment_ = deploy(run.point->architecture, run.settings(), *network_, folder_.path());
  for (const auto& [path, text] : deployment_.inputs) replace_file(path, text);
}

Testbed::Started Testbed::start(const std::string& node, const std::string& label, Launch launch) {
  return {label, &nodes_.at(node).start(with_log(std::move(launch), logs_, label))};
}

bool Testbed::has_started(const Service& service, Process& process) {
  const bool ready = is_ready(service, process, nodes_.at(service.node).network());
  if (!ready) check_still_starting(process, fmt::format("{} of {}", service.label(), run_.id), stage_began_);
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
  for (const auto& [edge, site] : deployment_.sites) {
    const Program program = starting_at(browse_program(run_, edge, site, folder()), start_at);
    browsers_.push_back(start(client_node(edge), browsers_label(edge), launch_of(program)));
  }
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
  for (const auto& [label, process] : services_) {
    if (!process->running()) sentences.push_back(casualty(label, process->ending()));
  }
  for (const auto& [label, process] : browsers_) {
    if (process->succeeded()) continue;
    sentences.push_back(casualty(label, process->running() ? "did not end in time" : process->ending()));
  }
  if (const auto broken = check_origin()) sentences.push_back(*broken);
  return sentences;
}

std::optional<std::string> Testbed::check_origin() {
  const Service& database = deployment_.origin_database();
  const auto check = check_program(run_.settings(), database.listen);
  if (!check) return std::nullopt;
  Launch launch = launch_of(*check, lab_.postgres().password());
  nodes_.at(database.node).lift_cpu_quota();
  if (const NetNamespace* const network = network_->namespace_of(database.node))
    launch.network_namespace = network->descriptor();
  return check_data(lab_.scratch(), launch, logs_);
}

}  // namespace cbc::lab

#include "testbed/runner/testbed.hpp"

#include <fmt/format.h>

#include "support/system.hpp"
#include "testbed/nodes/sockets.hpp"
#include "testbed/runner/architecture.hpp"
#include "testbed/runner/workload_programs.hpp"
#include "testbed/sites/workloads.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

Testbed::Testbed(Lab& lab, const Backend& backend, const DataFolder& data, const Run& run, fs::path logs)
    : lab_{lab},
      data_{data},
      run_{run},
      logs_{std::move(logs)},
      topology_{topology_of(run.settings())},
      folder_{lab.scratch().new_path("run")},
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

Launch Testbed::launch_of(const Service& service) {
  if (const auto* program = std::get_if<Program>(&service.what)) return lab_.launch_of(*program);
  const auto& [settings, is_empty] = std::get<Database>(service.what);
  const DataFolder& copy =
      databases_.emplace_back(lab_.postgres().copy_cluster(is_empty ? lab_.empty_cluster() : data_));
  return lab_.postgres().server(copy, service.listen, settings);
}

Testbed::Started Testbed::start(const std::string& node, const std::string& label, Launch launch) {
  launch.log = logs_ / (label + ".log");
  replace_file(launch.log, fmt::format("$ {}\n", fmt::join(launch.command, " ")));
  return {label, &nodes_.at(node).start(std::move(launch))};
}

bool Testbed::is_ready(const Service& service, Process& process) {
  const bool ready = std::holds_alternative<Database>(service.what)
                         ? is_postgres_ready(process.output())
                         : accepts_connections(nodes_.at(service.node).network(), service.listen);
  if (!ready) check_still_starting(process, fmt::format("{} of {}", service.label(), run_.id), stage_began_);
  return ready;
}

bool Testbed::advance_start() {
  std::erase_if(starting_, [&](const auto& entry) { return is_ready(*entry.first, *entry.second); });
  if (!starting_.empty()) return false;
  if (services_.size() == deployment_.services.size()) return true;
  for (const Service& service : deployment_.services) {
    if (service.stage != next_stage_) continue;
    services_.push_back(start(service.node, service.label(), launch_of(service)));
    starting_.emplace_back(&service, services_.back().process);
  }
  ++next_stage_;
  stage_began_ = Clock::now();
  return false;
}

void Testbed::start_browsers(std::chrono::system_clock::time_point start_at) {
  const auto unix_us = std::chrono::duration_cast<std::chrono::microseconds>(start_at.time_since_epoch());
  for (const auto& [edge, site] : deployment_.sites) {
    Launch launch = lab_.launch_of(browse_program(run_, edge, site));
    launch.command.insert(launch.command.end(), {"--start-at", std::to_string(unix_us.count()), "--out",
                                                 requests_file(edge), "--summary", summary_file(edge)});
    browsers_.push_back(start(client_node(edge), client_node(edge) + "-browsers", std::move(launch)));
  }
}

bool Testbed::browsing() {
  return std::any_of(browsers_.begin(), browsers_.end(), [](auto& one) { return one.process->running(); });
}

std::vector<std::string> Testbed::casualties() {
  std::vector<std::string> sentences;
  const auto report = [&](const Started& started, const std::string& what) {
    sentences.push_back(fmt::format("{0} {1}; see logs/{0}.log.", started.label, what));
  };
  for (const Started& service : services_) {
    if (!service.process->running()) report(service, service.process->ending());
  }
  for (const Started& browsers : browsers_) {
    if (browsers.process->succeeded()) continue;
    report(browsers, browsers.process->running() ? "did not end in time" : browsers.process->ending());
  }
  return sentences;
}

std::optional<std::string> Testbed::check_data() {
  if (!sites::has_invariants(run_.settings().workload)) return std::nullopt;
  const Service& database = deployment_.origin_database;
  Launch launch = lab_.launch_of(check_program(run_.settings(), database.listen));
  launch.log = logs_ / "origin-check.log";
  nodes_.at(database.node).lift_cpu_quota();
  if (const NetNamespace* const network = network_->namespace_of(database.node))
    launch.network_namespace = network->descriptor();
  try {
    run_to_end(lab_.scratch(), launch);
  } catch (const SetupError&) {
    return "The origin's data did not pass the workload's check; see logs/origin-check.log.";
  }
  return std::nullopt;
}

std::optional<std::string> Testbed::simulate(const fs::path& trace, const fs::path& outcome) {
  Launch launch = lab_.launch_of(simulate_program(*run_.settings().simulation, trace));
  launch.log = logs_ / (trace.stem().string() + "-simulator.log");
  try {
    run_to_end(lab_.scratch(), launch);
  } catch (const SetupError&) {
    return fmt::format("The simulator failed; see logs/{}.", launch.log.filename().string());
  }
  fs::rename(launch.log, outcome);
  return std::nullopt;
}

fs::path Testbed::requests_file(int edge) const {
  return folder_.path() / fmt::format("requests{}.csv", edge);
}

fs::path Testbed::summary_file(int edge) const { return folder_.path() / fmt::format("browse{}.json", edge); }

}  // namespace cbc::lab

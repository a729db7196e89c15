#include "testbed/hosts/harvest.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/system.hpp"
#include "testbed/hosts/layout.hpp"
#include "testbed/nodes/postgres.hpp"
#include "testbed/runner/nodes.hpp"
#include "testbed/runner/recorder.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

namespace {

std::vector<std::string> nodes_on(const HostPlan& plan, const std::string& host) {
  std::vector<std::string> nodes = nodes_of(plan.topology);
  std::erase_if(nodes, [&](const std::string& node) { return plan.host_of(node) != host; });
  return nodes;
}

bool is_its_node(const HostPlan& plan, const std::string& host) {
  const auto nodes = nodes_on(plan, host);
  return nodes.size() == 1 && !is_client_node(nodes[0]) && !plan.limits.at(nodes[0]).cpu;
}

std::string busiest_host(const HostPlan& plan, const Outcomes& outcomes) {
  std::string busiest;
  std::pair most{false, -1.0};
  for (const auto& [host, outcome] : outcomes) {
    if (outcome.samples.empty()) continue;
    const auto measuring = [&](const Sample& sample) { return sample.time >= plan.phases.warmup; };
    const auto first = std::find_if(outcome.samples.begin(), outcome.samples.end() - 1, measuring);
    const Sample& last = outcome.samples.back();
    const double available = (last.time - first->time).count() * last.host.cpu_limit.value_or(1);
    const double share = available > 0 ? (last.host.usage.cpu_s - first->host.usage.cpu_s) / available : 0;
    if (const std::pair rank{!is_its_node(plan, host), share}; rank > most) {
      most = rank;
      busiest = host;
    }
  }
  return busiest;
}

Sample merged(const HostPlan& plan, const std::map<std::string, const Sample*>& parts,
              const std::string& busiest) {
  Sample all{.time = parts.at(busiest)->time, .host = parts.at(busiest)->host};
  for (const auto& [host, part] : parts) {
    all.nodes.insert(part->nodes.begin(), part->nodes.end());
    all.work.cpu_s += part->work.cpu_s;
    all.work.packets += part->work.packets;
    all.work.late_packets += part->work.late_packets;
    all.work.late_s += part->work.late_s;
  }
  for (const Link& link : plan.topology) {
    const auto lower = parts.find(plan.host_of(link.lower)), upper = parts.find(plan.host_of(link.upper));
    if (lower == parts.end() || upper == parts.end()) continue;
    all.traffic[link.name] = {upper->second->traffic.at(link.name).up,
                              lower->second->traffic.at(link.name).down};
  }
  return all;
}

// The names of programs' files and logs start with their node's, so those of all hosts can share a folder.
void take_files(const fs::path& from, const fs::path& to) {
  fs::create_directories(to);
  for (const fs::path& file : entries_of(from)) {
    if (!fs::is_regular_file(fs::symlink_status(file))) continue;
    std::error_code other_file_system;
    fs::rename(file, to / file.filename(), other_file_system);
    if (other_file_system) fs::copy_file(file, to / file.filename(), fs::copy_options::overwrite_existing);
  }
}

}  // namespace

std::vector<Sample> merge_samples(const HostPlan& plan, const Outcomes& outcomes) {
  std::map<long, std::map<std::string, const Sample*>> seconds;
  for (const auto& [host, outcome] : outcomes) {
    for (const Sample& sample : outcome.samples)
      seconds[static_cast<long>(sample.time.count())].emplace(host, &sample);
  }
  const std::string busiest = busiest_host(plan, outcomes);
  std::vector<Sample> samples;
  for (const auto& [second, parts] : seconds) {
    if (parts.size() == outcomes.size()) samples.push_back(merged(plan, parts, busiest));
  }
  return samples;
}

bool harvest(Scratch& scratch, const Run& run, const HostPlan& plan, const fs::path& fetched,
             const fs::path& folder, std::vector<std::string> problems) {
  Remains remains{plan.deployment, scratch.new_path("remains"), std::move(problems)};
  const DataFolder cleared{remains.folder};
  Outcomes outcomes;
  for (const std::string& host : plan.hosts()) {
    const fs::path written = fetched / host / on_host::run_folder.filename();
    const fs::path record = fetched / host / on_host::record_folder.filename();
    take_files(written, remains.folder);
    for (const fs::path& part : {written, record}) take_files(part / "logs", folder / "logs");
    if (const fs::path journal = fetched / host / "journal.log"; fs::exists(journal))
      fs::copy_file(journal, folder / "logs" / fmt::format("journal-{}.log", host));
    if (!fs::exists(record / on_host::outcome_file_name)) {
      remains.problems.push_back(fmt::format("The host {}, with {}, was lost during the run.", host,
                                             fmt::join(nodes_on(plan, host), " and ")));
      continue;
    }
    const Outcome& outcome = outcomes[host] = read_document<Outcome>(record / on_host::outcome_file_name);
    for (const std::string& problem : outcome.problems) {
      if (!std::count(remains.problems.begin(), remains.problems.end(), problem))
        remains.problems.push_back(problem);
    }
  }
  if (outcomes.empty()) return false;
  for (int edge = 1; edge <= run.settings().edges; ++edge) {
    const auto found = outcomes.find(plan.host_of(edge_node(edge)));
    if (found != outcomes.end())
      remains.starts[edge] += std::chrono::microseconds{found->second.start_unix_us};
  }
  Recorder recorder{run, folder};
  for (const Sample& sample : merge_samples(plan, outcomes)) recorder.add(sample);
  recorder.finish(scratch, remains);
  return true;
}

}  // namespace cbc::lab

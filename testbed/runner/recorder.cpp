#include "testbed/runner/recorder.hpp"

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <fstream>

#include "emulated-browsers/request_log.hpp"
#include "support/system.hpp"
#include "testbed/clients/probe.hpp"
#include "testbed/nodes/process.hpp"
#include "testbed/runner/installation.hpp"
#include "testbed/runner/nodes.hpp"
#include "testbed/runner/progress.hpp"
#include "testbed/runner/search.hpp"
#include "testbed/runner/time_scale.hpp"
#include "testbed/runner/workload_programs.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

namespace {

constexpr double most_late_packets = 0.02;

// A process that was killed may have left half a line.
bool read_whole_line(std::istream& file, std::string& line) {
  return std::getline(file, line) && !file.eof();
}

std::optional<std::string> shaping_problem(const ShapingWork& first, const ShapingWork& last, double scale) {
  // The sums fall when a host is lost.
  if (last.packets < first.packets || last.late_packets < first.late_packets) return std::nullopt;
  const auto packets = last.packets - first.packets;
  const auto late = last.late_packets - first.late_packets;
  if (const double mean_s = (last.late_s - first.late_s) * scale / std::max<double>(packets, 1);
      Seconds{mean_s} > late_packet_threshold) {
    return fmt::format("The links delivered packets {:.1f} ms late on average: {}.", mean_s * 1e3,
                       scale > 1 ? "lower time_scale" : "the host was too busy to shape them");
  }
  if (late <= most_late_packets * packets) return std::nullopt;
  return fmt::format(
      "The links delivered {} of {} packets over {} ms late: the host was too busy to shape them.", late,
      packets, late_packet_threshold.count());
}

bool has_counted(const fs::path& counters, const std::string& name) {
  std::ifstream file{counters};
  std::string line;
  if (!read_whole_line(file, line)) return false;
  const std::size_t column = column_in(line, name);
  while (read_whole_line(file, line)) {
    if (const auto row = cells_of(line); column < row.size() && row[column] != "0") return true;
  }
  return false;
}

// A sentence, if the proxy was idle. A user's workload may have nothing that it could do for it, and that is
// a result.
std::optional<std::string> idleness_of(int edge, const fs::path& folder, const CounterFile& counters,
                                       bool is_own) {
  if (counters.sign_of_work.empty()) return std::nullopt;
  for (const std::string& name :
       words_of(is_own ? "hits misses uncacheable writes replica_reads dedup_reply_bytes"
                       : counters.sign_of_work)) {
    if (has_counted(folder / counters.path.filename(), name)) return std::nullopt;
  }
  if (is_own)
    return fmt::format("No query came through {}; point the workload at $PGHOST and $PGPORT.",
                       edge_node(edge));
  return fmt::format("{0}-proxy counted no {1}, so it only passed queries on; see logs/{0}-proxy.log.",
                     edge_node(edge), words_of(counters.sign_of_work).front());
}

// A sentence, if it fails.
std::optional<std::string> simulate(Scratch& scratch, const Settings& settings, const fs::path& trace,
                                    const fs::path& outcome) {
  Launch launch = launch_of(simulate_program(*settings.simulation, trace));
  launch.log = trace.parent_path() / "logs" / (trace.stem().string() + "-simulator.log");
  try {
    run_to_end(scratch, launch);
  } catch (const SetupError&) {
    return fmt::format("The simulator failed; see logs/{}.", launch.log.filename().string());
  }
  std::ifstream printed{launch.log};
  std::string line;
  std::getline(printed, line);
  const ExperimentTime in_time{line, settings.time_scale};
  std::string table = line + '\n';
  while (std::getline(printed, line)) table += in_time.of(line) + '\n';
  replace_file(outcome, table);
  fs::remove(launch.log);
  return std::nullopt;
}

using RunJson = nlohmann::ordered_json;

RunJson facts_of(const Settings& settings, const fs::path& written) {
  RunJson facts{{"format", 1},
                {"warmup_s", Seconds{settings.warmup}.count()},
                {"measure_s", Seconds{settings.measure}.count()}};
  if (settings.time_scale != 1) facts["time_scale"] = settings.time_scale;
  double queued = 0, requests = 0;
  for (int edge = 1; edge <= settings.edges; ++edge) {
    const RunJson summary = RunJson::parse(contents_of(written / summary_file_name(edge)), nullptr, false);
    const auto value = [&](const char* key) { return summary.is_object() ? summary.value(key, 0.0) : 0.0; };
    for (const char* const key : {"late_p99_ms", "late_max_ms"})
      facts[key] = std::max(facts.value(key, 0.0), value(key) * settings.time_scale);
    queued += value("queued");
    requests += value("requests");
  }
  if (settings.rate > 0) facts["queued_share"] = queued / std::max(requests, 1.0);
  for (const Fault& fault : settings.faults) {
    facts["faults"].push_back({{"what", fault.text()}, {"at_s", Seconds{fault.at}.count()}});
    if (fault.until) facts["faults"].back()["until_s"] = Seconds{*fault.until}.count();
  }
  return facts;
}

}  // namespace

Recorder::Recorder(const Run& run, const fs::path& folder)
    : run_{run},
      folder_{folder},
      topology_{topology_of(run.settings())},
      scale_{run.settings().time_scale},
      nodes_{folder / "nodes.csv"},
      links_{folder / "links.csv"} {
  nodes_.write("time_s,node,cpu_s,cpu_limit,throttled_s,memory_bytes\n");
  links_.write("time_s,link,kind,bytes_up,bytes_down,round_trip_us\n");
}

void Recorder::add(const Sample& sample) {
  const Seconds time = sample.time * scale_;
  const auto write_node = [&](const std::string& name, const Usage& usage, std::optional<double> limit) {
    const Usage& first = first_usage_.try_emplace(name, usage).first->second;
    nodes_.write(fmt::format("{:.3f},{},{:.6f},{},{:.6f},{}\n", time.count(), name, usage.cpu_s - first.cpu_s,
                             limit ? fmt::format("{:.6g}", *limit / scale_) : "",
                             (usage.throttled_s - first.throttled_s) * scale_, usage.memory_bytes));
  };
  for (const auto& [name, node] : sample.nodes) write_node(name, node.usage, node.cpu_limit);
  if (!work_after_warmup_ && sample.time >= run_.settings().warmup) work_after_warmup_ = sample.work;
  last_work_ = sample.work;
  write_node("network", {.cpu_s = sample.work.cpu_s}, std::nullopt);
  write_node("host", sample.host.usage, sample.host.cpu_limit);
  for (const Link& link : topology_) {
    if (!sample.traffic.contains(link.name)) continue;
    const Traffic& traffic = sample.traffic.at(link.name);
    const Traffic& first = first_traffic_.try_emplace(link.name, traffic).first->second;
    const auto round_trip = round_trips_.next(link, run_.settings().faults, sample.time, traffic);
    links_.write(fmt::format("{:.3f},{},{},{},{},{}\n", time.count(), link.name, link.kind,
                             traffic.up - first.up, traffic.down - first.down,
                             round_trip ? fmt::format("{:.0f}", round_trip->count() * scale_ * 1e6) : ""));
  }
  nodes_.flush();
  links_.flush();
}

void Recorder::merge(const std::string& name, std::string_view header, const fs::path& folder,
                     std::string (*part_name)(int), int first_edge, int last_edge) const {
  OutputFile merged{folder_ / name};
  merged.write(header);
  const ExperimentTime in_time{header, scale_};
  for (int edge = first_edge; edge <= last_edge; ++edge) {
    std::ifstream part{folder / part_name(edge)};
    std::string line;
    read_whole_line(part, line);
    while (read_whole_line(part, line)) merged.write(in_time.of(line) + '\n');
  }
  merged.flush();
}

// The proxy's first column is its clock, in microseconds since 1970.
void Recorder::gather_cache_counters(const Remains& remains) const {
  std::string merged;
  for (const auto& [edge, counters] : remains.deployment.counter_files) {
    if (!remains.starts.contains(edge)) continue;
    const auto start = remains.starts.at(edge);
    std::ifstream part{remains.folder / counters.path.filename()};
    std::string line;
    if (read_whole_line(part, line) && merged.empty())
      merged = "time_s,edge" + line.substr(line.find(',')) + '\n';
    const ExperimentTime in_time{line.substr(line.find(',') + 1), scale_};
    while (read_whole_line(part, line)) {
      const Seconds time = std::chrono::microseconds{std::stoll(line)} - start.time_since_epoch();
      merged += fmt::format("{:.3f},{},{}\n", time.count() * scale_, edge,
                            in_time.of(line.substr(line.find(',') + 1)));
    }
  }
  if (!merged.empty()) replace_file(folder_ / "cache.csv", merged);
}

void Recorder::gather_other_files(Scratch& scratch, Remains& remains) const {
  const auto keep = [&](const fs::path& file, const std::string& name) {
    std::error_code error;
    if (!fs::copy_file(remains.folder / file, folder_ / name, error))
      remains.problems.push_back(fmt::format("{} could not be kept: {}.", name, error.message()));
    return !error;
  };
  if (run_.settings().origin_browsers > 0)
    merge("origin-requests.csv", browsers::requests_header, remains.folder, requests_file_name, no_edge,
          no_edge);
  for (const auto& [edge, file] : remains.deployment.template_counters) {
    if (remains.starts.contains(edge)) keep(file.filename(), file.filename());
  }
  for (const auto& [edge, trace] : remains.deployment.traces) {
    if (!keep(trace.filename(), trace.filename()) || !run_.settings().simulation) continue;
    const fs::path outcome = folder_ / (edge_node(edge) + "-simulation.csv");
    if (const auto failure = simulate(scratch, run_.settings(), folder_ / trace.filename(), outcome))
      remains.problems.push_back(*failure);
  }
}

void Recorder::finish(Scratch& scratch, Remains remains) {
  std::vector<std::string>& problems = remains.problems;
  if (const auto late = shaping_problem(work_after_warmup_.value_or(last_work_), last_work_, scale_))
    problems.push_back(*late);
  for (const auto& [edge, counters] : remains.deployment.counter_files) {
    if (!remains.starts.contains(edge)) continue;
    if (const auto idle = idleness_of(edge, remains.folder, counters, run_.settings().is_own()))
      problems.push_back(*idle);
  }
  nodes_.flush();
  links_.flush();
  const int edges = run_.settings().edges;
  merge("requests.csv", browsers::requests_header, remains.folder, requests_file_name, 1, edges);
  if (run_.settings().probes)
    merge("history.csv", history_header, remains.folder, history_file_name, no_edge, edges);
  gather_cache_counters(remains);
  gather_other_files(scratch, remains);
  RunJson facts = facts_of(run_.point->stated, remains.folder);
  if (const auto& bound = run_.point->stated.search)
    facts["meets_bound"] = meets_bound(folder_ / "requests.csv", *bound);
  facts["problems"] = problems;
  replace_file(folder_ / "run.json", facts.dump(2) + '\n');
  for (const std::string& problem : problems) say(fmt::format("  {} is not valid: {}", run_.id, problem));
}

}  // namespace cbc::lab

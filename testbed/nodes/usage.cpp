#include "testbed/nodes/usage.hpp"

#include <sched.h>
#include <unistd.h>

#include <map>
#include <sstream>

#include "support/system.hpp"

namespace cbc::lab {
namespace {

double ticks_to_seconds(double ticks) { return ticks / static_cast<double>(sysconf(_SC_CLK_TCK)); }

struct ProcessTimes {
  pid_t id;
  double ticks;
};

// Fields are numbered as in proc(5). The second, the name, may hold spaces and brackets.
std::multimap<pid_t, ProcessTimes> processes_by_parent() {
  std::multimap<pid_t, ProcessTimes> processes;
  for (const auto& folder : entries_of("/proc")) {
    const pid_t id = atoi(folder.filename().c_str());
    if (id <= 0) continue;
    const std::string stat = contents_of(folder / "stat");
    const auto words = words_of(stat.substr(stat.rfind(')') + 1));
    if (words.size() < 15) continue;
    const auto field = [&](int number) { return std::stod(words[number - 3]); };
    processes.emplace(field(4), ProcessTimes{id, field(14) + field(15) + field(16) + field(17)});
  }
  return processes;
}

std::uint64_t meminfo_bytes(std::string_view key) {
  return static_cast<std::uint64_t>(number_after(contents_of("/proc/meminfo"), key)) * 1024;
}

cpu_set_t allowed_cores() {
  cpu_set_t cores;
  CPU_ZERO(&cores);
  sched_getaffinity(0, sizeof cores, &cores);
  return cores;
}

}  // namespace

Usage usage_of_processes(const std::vector<pid_t>& roots) {
  const auto processes = processes_by_parent();
  std::vector<ProcessTimes> pending;
  for (const auto& [parent, process] : processes) {
    for (const pid_t root : roots) {
      if (process.id == root && parent == getpid()) pending.push_back(process);
    }
  }
  Usage usage;
  while (!pending.empty()) {
    const ProcessTimes process = pending.back();
    pending.pop_back();
    usage.cpu_s += ticks_to_seconds(process.ticks);
    const std::string status = contents_of("/proc/" + std::to_string(process.id) + "/status");
    usage.memory_bytes += static_cast<std::uint64_t>(number_after(status, "RssAnon:")) * 1024;
    const auto [first, last] = processes.equal_range(process.id);
    for (auto child = first; child != last; ++child) pending.push_back(child->second);
  }
  return usage;
}

Usage usage_of_host() {
  const cpu_set_t cores = allowed_cores();
  std::istringstream lines{contents_of("/proc/stat")};
  double busy = 0;
  for (std::string line; std::getline(lines, line) && line.starts_with("cpu");) {
    const auto words = words_of(line);
    if (words[0] == "cpu" || !CPU_ISSET(std::stoi(words[0].substr(3)), &cores)) continue;
    // user, nice, system, irq, softirq and steal; not idle or iowait
    for (const int column : {1, 2, 3, 6, 7, 8}) busy += std::stod(words.at(column));
  }
  return {.cpu_s = ticks_to_seconds(busy),
          .memory_bytes = host_memory_bytes() - meminfo_bytes("MemAvailable:")};
}

int host_cores() {
  const cpu_set_t cores = allowed_cores();
  return CPU_COUNT(&cores);
}

std::uint64_t host_memory_bytes() { return meminfo_bytes("MemTotal:"); }

}  // namespace cbc::lab

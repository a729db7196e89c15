#include "cbc-core/modes/on-demand/load_meter.hpp"

#include <fmt/format.h>

#include <sstream>
#include <utility>

#include "support/cgroup_mounts.hpp"
#include "support/error.hpp"
#include "support/system.hpp"
#include "support/text_file.hpp"
#include "support/units.hpp"

namespace cbc::demand {
namespace {

namespace fs = std::filesystem;

double number_in(const std::string& word) { return std::strtod(word.c_str(), nullptr); }

double read_load_file(const std::string& path) {
  const auto words = words_of(read_text_file(path));
  try {
    return parse_percentage(fmt::format("{}", fmt::join(words, "")));
  } catch (const SetupError&) {
    throw SetupError{fmt::format("{} holds no load; write one from 0% to 100% into it", path)};
  }
}

// A Quota is the seconds of CPU in each period. They are not positive if there is no limit.
struct Quota {
  double seconds = 0;
  double period = 0;
};

Quota quota_of(const fs::path& cgroup) {
  std::string text = contents_of(cgroup / "cpu.max");
  if (text.empty())
    text = contents_of(cgroup / "cpu.cfs_quota_us") + contents_of(cgroup / "cpu.cfs_period_us");
  const auto words = words_of(text);
  return words.size() == 2 ? Quota{number_in(words[0]) / 1e6, number_in(words[1]) / 1e6} : Quota{};
}

double cpu_seconds_of(const fs::path& cgroup) {
  const std::string nanoseconds = contents_of(cgroup / "cpuacct.usage");
  return nanoseconds.empty() ? number_after(contents_of(cgroup / "cpu.stat"), "usage_usec") / 1e6
                             : number_in(nanoseconds) / 1e9;
}

}  // namespace

LoadMeter::LoadMeter(const Options& options, fs::path proc) : options_{options}, proc_{std::move(proc)} {
  if (!options.load_file.empty()) given_load_ = read_load_file(options.load_file);
  const std::string mounts = contents_of(proc_ / "self/mountinfo"),
                    groups = contents_of(proc_ / "self/cgroup");
  const auto unified = own_cgroup("", mounts, groups);
  fs::path quota = own_cgroup("cpu", mounts, groups).value_or(unified.value_or(""));
  fs::path time = own_cgroup("cpuacct", mounts, groups).value_or(unified.value_or(""));
  for (std::error_code absent; !quota.empty() && fs::exists(quota / "cgroup.procs", absent);) {
    cgroups_.emplace_back(quota, time);
    quota = quota.parent_path();
    time = time.parent_path();
  }
}

double LoadMeter::measure(TimePoint now) {
  if (!options_.load_file.empty()) {
    try {
      given_load_ = read_load_file(options_.load_file);
    } catch (const SetupError&) {
      // It is being written, so the last value stands.
    }
    return given_load_;
  }
  const double seconds = std::chrono::duration<double>{now - std::exchange(measured_at_, now)}.count();
  const double machine = use_of_machine();
  const auto quotas = use_of_quotas(seconds);
  const double cpu = quotas && options_.shares_machine ? *quotas : std::max(machine, quotas.value_or(0));
  return std::min(1.0, std::max(cpu, use_of_network(seconds)));
}

double LoadMeter::growth(const std::string& counter, double value) {
  return std::max(0.0, value - std::exchange(last_.try_emplace(counter, value).first->second, value));
}

// "cpu USER NICE SYSTEM IDLE IOWAIT IRQ SOFTIRQ STEAL ..."
double LoadMeter::use_of_machine() {
  const std::string text = contents_of(proc_ / "stat");
  const auto words = words_of(std::string_view{text}.substr(0, text.find('\n')));
  if (words.size() < 9) return 0;
  double total = 0;
  for (std::size_t i = 1; i <= 8; ++i) total += number_in(words[i]);
  const double idle = growth("idle", number_in(words[4]) + number_in(words[5])), all = growth("all", total);
  return all > 0 ? 1 - idle / all : 0;
}

// A quota may be set or lifted at any time. The kernel hands it to processors in slices, so a group can be
// held back in every period with a quarter of it unused.
std::optional<double> LoadMeter::use_of_quotas(double seconds) {
  std::optional<double> most;
  for (const auto& [group, time] : cgroups_) {
    const std::string used = group / "used", throttled = group / "throttled";
    if (const Quota quota = quota_of(group); quota.seconds > 0) {
      const double periods = seconds / quota.period;
      const double held_back =
          growth(throttled, number_after(contents_of(group / "cpu.stat"), "nr_throttled")) / periods;
      // One burst is enough to be held back in a period, so a lower share means little.
      most = std::max({most.value_or(0), growth(used, cpu_seconds_of(time)) / quota.seconds / periods,
                       held_back > 0.85 ? held_back : 0});
    } else {
      last_.erase(used);
      last_.erase(throttled);
    }
  }
  return most;
}

// "DEVICE: RECEIVED-BYTES", seven more counters, and then the bytes sent.
double LoadMeter::use_of_network(double seconds) {
  if (options_.bits_per_second == 0) return 0;
  double most = 0;
  std::istringstream lines{contents_of(proc_ / "net/dev")};
  for (std::string line; std::getline(lines, line);) {
    const auto words = words_of(line);
    if (words.size() < 10 || !words[0].ends_with(':') || words[0] == "lo:") continue;
    most = std::max(
        {most, growth(words[0] + "in", number_in(words[1])), growth(words[0] + "out", number_in(words[9]))});
  }
  return 8 * most / seconds / options_.bits_per_second;
}

}  // namespace cbc::demand

#include "testbed/runner/plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <functional>

#include "testbed/runner/nodes.hpp"

namespace cbc::lab {
namespace {

constexpr double share_of_host_for_nodes = 0.7;
// What is left over of a setting fills a gap in one of so many batches before it.
constexpr std::ptrdiff_t batches_open_to_later_runs = 4;
constexpr std::size_t longest_run_label = 120;

// The number keeps the names distinct and in the order of the plan; the rest is for the reader.
std::string run_id(std::size_t number, const Point& point, int repeat) {
  std::string label = point.series;
  for (const auto& [name, value] : point.swept) label += fmt::format("-{}{}", name, value.scalar_text());
  std::erase_if(label,
                [](unsigned char letter) { return !std::isalnum(letter) && letter != '-' && letter != '.'; });
  return fmt::format("{:03}-{}-r{}", number, label.substr(0, longest_run_label), repeat);
}

// The file's, which is of the reference's cores where the quotas are.
Footprint measured_footprint(const Settings& settings, const HostSize& host) {
  Footprint measured = settings.footprint;
  if (!measured.cores) return measured;
  // Only quotas keep a heavier load from taking more.
  if (measured.browsers > 0 && (settings.browsers < measured.browsers || !host.has_quotas))
    *measured.cores *= 1.0 * settings.browsers / measured.browsers;
  if (settings.roles.at("edge").follows_benchmark)
    *measured.cores *= reference_core_tps / host.core_tps.value_or(reference_core_tps);
  return measured;
}

// No number of cores if a node may take any.
Footprint footprint_of(const Run& run, const HostSize& host) {
  const Settings& settings = run.settings();
  double cores = 0;
  std::uint64_t memory = 0;
  bool is_bounded = true;
  for (const std::string& node : nodes_of(topology_of(settings))) {
    const NodeLimits limits = limits_of(settings, node).sized_for(host.core_tps);
    const bool is_client = is_client_node(node);
    is_bounded = is_bounded && (limits.cpu || is_client);
    cores += limits.cpu.value_or(0);
    if (!is_client) memory += limits.memory_bytes.value_or(0);
  }
  const bool applies = host.has_quotas || !is_bounded || settings.footprint.browsers > 0;
  const Footprint measured = applies ? measured_footprint(settings, host) : Footprint{};
  if (measured.cores || is_bounded)
    return {measured.cores.value_or(cores), measured.memory_bytes.value_or(memory)};
  return {};
}

bool fits_host(const Batch& batch, const HostSize& host) {
  double cores = 0;
  std::uint64_t memory = 0;
  for (const Run& run : batch) {
    const Footprint footprint = footprint_of(run, host);
    cores += footprint.cores.value_or(HUGE_VAL);
    memory += footprint.memory_bytes.value_or(0);
  }
  constexpr double rounding = 1e-9;
  return cores <= share_of_host_for_nodes * host.cores + rounding && memory <= host.memory_bytes;
}

bool share_a_setting(const Run& one, const Run& other) {
  return one.repeat == other.repeat && one.point->setting == other.point->setting;
}

bool share_phases(const Run& one, const Run& other) {
  const auto phases = [](const Settings& own) { return std::tie(own.warmup, own.measure, own.time_scale); };
  return phases(one.settings()) == phases(other.settings());
}

// Adds each part to one of the last `reach` batches, where `may_be_one` allows the two together.
std::vector<Batch> join(const std::vector<Batch>& parts, const std::function<bool(const Batch&)>& may_be_one,
                        std::ptrdiff_t reach = 1) {
  std::vector<Batch> batches;
  for (const Batch& part : parts) {
    const auto has_room = [&](Batch batch) {
      batch.insert(batch.end(), part.begin(), part.end());
      return share_phases(batch.front(), batch.back()) && may_be_one(batch);
    };
    const auto found =
        std::find_if(batches.end() - std::min(reach, std::ssize(batches)), batches.end(), has_room);
    Batch& batch = found == batches.end() ? batches.emplace_back() : *found;
    batch.insert(batch.end(), part.begin(), part.end());
  }
  return batches;
}

std::vector<Batch> each_alone(const std::vector<Run>& runs) {
  std::vector<Batch> batches;
  batches.reserve(runs.size());
  for (const Run& run : runs) batches.push_back({run});
  return batches;
}

std::vector<Batch> runs_in_turns(const Experiment& experiment) { return each_alone(plan_runs(experiment)); }

bool is_one_setting(const Batch& batch) { return share_a_setting(batch.front(), batch.back()); }

// The largest first, and each into the first batch with room for it, so that small runs fill the gaps.
std::vector<Batch> split_to_fit(Batch setting, const HostSize& host) {
  if (fits_host(setting, host)) return {setting};
  std::stable_sort(setting.begin(), setting.end(), [&](const Run& one, const Run& other) {
    return footprint_of(one, host).cores > footprint_of(other, host).cores;
  });
  const auto fits = [&](const Batch& batch) { return fits_host(batch, host); };
  return join(each_alone(setting), fits, std::ssize(setting));
}

}  // namespace

std::vector<Run> plan_runs(const Experiment& experiment) {
  std::vector<Run> runs;
  int most = 0;
  for (const Point& point : experiment.points) most = std::max(most, point.repeats);
  for (int repeat = 1; repeat <= most; ++repeat) {
    for (const Point& point : experiment.points) {
      if (repeat <= point.repeats) runs.push_back({run_id(runs.size() + 1, point, repeat), &point, repeat});
    }
  }
  return runs;
}

bool fits_side_by_side(const Experiment& experiment, const HostSize& host) {
  const std::vector<Batch> settings = join(runs_in_turns(experiment), is_one_setting);
  return std::all_of(settings.begin(), settings.end(),
                     [&](const Batch& batch) { return fits_host(batch, host); });
}

std::vector<Batch> plan_batches(const Experiment& experiment, SideBySide side_by_side, const HostSize& host) {
  if (side_by_side == SideBySide::off || experiment.common().search) return runs_in_turns(experiment);
  std::vector<Batch> batches;
  for (const Batch& setting : join(runs_in_turns(experiment), is_one_setting)) {
    const auto parts =
        side_by_side == SideBySide::on ? std::vector<Batch>(1, setting) : split_to_fit(setting, host);
    batches.insert(batches.end(), parts.begin(), parts.end());
  }
  const auto is_allowed = [&](const Batch& batch) {
    return std::ssize(batch) <= experiment.common().testbeds && fits_host(batch, host);
  };
  const auto is_of_one_repeat = [&](const Batch& batch) {
    return batch.front().repeat == batch.back().repeat && is_allowed(batch);
  };
  batches = join(batches, is_of_one_repeat, batches_open_to_later_runs);
  return std::ssize(batches) == batches.back().back().repeat ? join(batches, is_allowed) : batches;
}

Seconds load_time_of(const std::vector<Batch>& batches) {
  Seconds time{0};
  for (const Batch& batch : batches) time += batch.front().settings().load_time();
  return time;
}

std::string describe_batch(const Batch& batch) {
  std::string text;
  for (auto run = batch.begin(); run != batch.end(); ++run) {
    if (run != batch.begin() && share_a_setting(run[-1], *run)) {
      text += ", " + run->point->series;
      continue;
    }
    if (!text.empty()) text += "; ";
    for (const auto& [name, value] : run->point->swept)
      text += fmt::format("{} {}, ", name, value.scalar_text());
    text += fmt::format("repeat {}: {}", run->repeat, run->point->series);
  }
  return text;
}

}  // namespace cbc::lab

#include "testbed/runner/plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

namespace cbc::lab {
namespace {

constexpr double share_of_host_for_nodes = 0.7;
constexpr std::size_t longest_run_label = 120;

// The number keeps the names distinct and in the order of the plan; the rest is for the reader.
std::string run_id(std::size_t number, const Point& point, int repeat) {
  std::string label = point.series;
  for (const auto& [name, value] : point.swept) label += fmt::format("-{}{}", name, value.scalar_text());
  std::erase_if(label,
                [](unsigned char letter) { return !std::isalnum(letter) && letter != '-' && letter != '.'; });
  return fmt::format("{:03}-{}-r{}", number, label.substr(0, longest_run_label), repeat);
}

bool fits_host(const Batch& batch, const HostSize& host) {
  double cores = 0;
  std::uint64_t memory = 0;
  for (const Run& run : batch) {
    for (const std::string& node : nodes_of(topology_of(run.settings()))) {
      const NodeLimits& limits = limits_of(run.settings(), node);
      const bool is_client = node.starts_with("client");
      if (!limits.cpu && !is_client) return false;
      cores += limits.cpu.value_or(0);
      if (!is_client) memory += limits.memory_bytes.value_or(0);
    }
  }
  constexpr double rounding = 1e-9;
  return cores <= share_of_host_for_nodes * host.cores + rounding && memory <= host.memory_bytes;
}

bool share_a_setting(const Run& one, const Run& other) {
  return one.repeat == other.repeat && one.point->setting == other.point->setting;
}

std::vector<Batch> runs_by_setting(const Experiment& experiment) {
  std::vector<Batch> groups;
  for (Run& run : plan_runs(experiment)) {
    if (groups.empty() || !share_a_setting(groups.back().back(), run)) groups.emplace_back();
    groups.back().push_back(std::move(run));
  }
  return groups;
}

}  // namespace

std::vector<Run> plan_runs(const Experiment& experiment) {
  std::vector<Run> runs;
  for (int repeat = 1; repeat <= experiment.common().repeats; ++repeat) {
    for (const Point& point : experiment.points)
      runs.push_back({run_id(runs.size() + 1, point, repeat), &point, repeat});
  }
  return runs;
}

bool fits_side_by_side(const Experiment& experiment, const HostSize& host) {
  const std::vector<Batch> groups = runs_by_setting(experiment);
  return std::all_of(groups.begin(), groups.end(),
                     [&](const Batch& group) { return fits_host(group, host); });
}

std::vector<Batch> plan_batches(const Experiment& experiment, bool side_by_side, const HostSize& host) {
  std::vector<Batch> batches;
  if (!side_by_side || experiment.common().search) {
    for (const Run& run : plan_runs(experiment)) batches.push_back({run});
    return batches;
  }
  for (const Batch& group : runs_by_setting(experiment)) {
    Batch joined = batches.empty() ? Batch{} : batches.back();
    joined.insert(joined.end(), group.begin(), group.end());
    if (!batches.empty() && joined.front().repeat == joined.back().repeat &&
        std::ssize(joined) <= experiment.common().testbeds && fits_host(joined, host)) {
      batches.back() = std::move(joined);
    } else {
      batches.push_back(group);
    }
  }
  return batches;
}

std::vector<Batch> pack_batches(const Experiment& experiment, const HostSize& host) {
  std::vector<Batch> batches;
  for (const Run& run : plan_runs(experiment)) {
    Batch joined = batches.empty() ? Batch{} : batches.back();
    joined.push_back(run);
    if (joined.size() > 1 && !experiment.common().search && share_a_setting(joined.front(), run) &&
        fits_host(joined, host)) {
      batches.back() = std::move(joined);
    } else {
      batches.push_back({run});
    }
  }
  return batches;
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

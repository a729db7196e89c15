#include "testbed/runner/plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

namespace cbc::lab {
namespace {

constexpr double share_of_host_for_nodes = 0.7;
constexpr std::size_t longest_run_label = 120;

// The number keeps the names distinct and in the order of the plan; the rest is for the reader.
std::string run_id(std::size_t number, const std::string& architecture, const Point& point, int repeat) {
  std::string label = architecture;
  for (const auto& [name, value] : point.swept) label += fmt::format("-{}{}", name, value.scalar_text());
  std::erase_if(label,
                [](unsigned char letter) { return !std::isalnum(letter) && letter != '-' && letter != '.'; });
  return fmt::format("{:03}-{}-r{}", number, label.substr(0, longest_run_label), repeat);
}

}  // namespace

bool fits_host(const Settings& settings, int testbeds, const HostSize& host) {
  const NodeLimits& origin = settings.roles.at("origin");
  const NodeLimits& edge = settings.roles.at("edge");
  if (!origin.cpu || !edge.cpu) return false;
  const double cores =
      *origin.cpu + settings.edges * (*edge.cpu + settings.roles.at("client").cpu.value_or(0));
  const auto memory = origin.memory_bytes.value_or(0) + settings.edges * edge.memory_bytes.value_or(0);
  return testbeds * cores <= share_of_host_for_nodes * host.cores && testbeds * memory <= host.memory_bytes;
}

bool fits_side_by_side(const Experiment& experiment, const HostSize& host) {
  return std::all_of(experiment.points.begin(), experiment.points.end(), [&](const Point& point) {
    return fits_host(point.settings, static_cast<int>(experiment.architectures.size()), host);
  });
}

std::vector<Batch> plan_batches(const Experiment& experiment, bool side_by_side) {
  std::vector<Batch> batches;
  std::size_t runs = 0;
  for (int repeat = 1; repeat <= experiment.common().repeats; ++repeat) {
    for (const Point& point : experiment.points) {
      for (const std::string& architecture : experiment.architectures) {
        if (!side_by_side || architecture == experiment.architectures.front()) batches.emplace_back();
        batches.back().push_back({run_id(++runs, architecture, point, repeat), architecture, &point, repeat});
      }
    }
  }
  return batches;
}

std::string describe_point(const Run& run) {
  std::string text;
  for (const auto& [name, value] : run.point->swept)
    text += fmt::format("{} {}, ", name, value.scalar_text());
  return fmt::format("{}repeat {}", text, run.repeat);
}

}  // namespace cbc::lab

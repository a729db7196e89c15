#include "testbed/hosts/real_paths.hpp"

#include <fmt/format.h>

#include <cmath>

namespace cbc::lab {
namespace {

// Zero unless the link crosses the real network, and its round trip alone would make it miss.
std::chrono::microseconds excess_of(const HostPlan& plan, const Calibration& result) {
  const Link& link = result.link;
  const Calibration delay{link, result.round_trips, result.rtt_ms};
  if (!result.rtt_ms || plan.host_of(link.lower) == plan.host_of(link.upper) || delay.misses().empty())
    return {};
  return std::chrono::microseconds{std::llround(*result.rtt_ms * 1e3 / link.shape.time_scale)} -
         link.shape.rtt;
}

}  // namespace

void RealPaths::apply_to(HostPlan& plan) const {
  for (const auto& [link, path] : known_) {
    if (std::count(plan.topology.begin(), plan.topology.end(), link)) plan.paths[link.name] = path;
  }
}

bool RealPaths::learn(const HostPlan& plan, const std::vector<Calibration>& results) {
  for (const Calibration& result : results) {
    std::chrono::microseconds path = excess_of(plan, result);
    if (path.count() == 0) continue;
    if (plan.paths.contains(result.link.name)) path += plan.paths.at(result.link.name);
    known_.emplace_back(result.link, std::max(path, {}));
  }
  HostPlan corrected = plan;
  apply_to(corrected);
  return corrected.shaped_topology() != plan.shaped_topology();
}

std::optional<std::string> advice_on_path(const HostPlan& plan, const Calibration& result) {
  if (excess_of(plan, result).count() <= 0) return std::nullopt;
  const std::string setting =
      result.link.shape.time_scale > 1
          ? "time_scale=1"
          : fmt::format("{}.rtt={:.0f}ms", result.link.kind, std::ceil(*result.rtt_ms));
  return fmt::format("The path between {} and {} is longer than {}. Use nearer hosts, or: --set {}",
                     plan.host_of(result.link.lower), plan.host_of(result.link.upper), result.link.name,
                     setting);
}

}  // namespace cbc::lab

#include "testbed/runner/lab.hpp"

#include <fmt/format.h>

#include "support/error.hpp"
#include "testbed/runner/benchmark.hpp"
#include "testbed/runner/progress.hpp"

namespace cbc::lab {

Lab::Lab() {
  try {
    cgroups_ = create_lab_cgroup(scratch_);
    Cgroup{*new_cgroup("trial")}.limit_cpu(std::nullopt);
  } catch (const SetupError& error) {
    cgroups_.reset();
    why_no_cgroups_ = error.what();
  }
}

void Lab::benchmark_for(const Settings& settings) {
  for (const auto& [role, limits] : settings.roles) {
    if (core_tps_ || !limits_cpu() || !limits.follows_benchmark) continue;
    // Runs of seconds are too rough to gain from a longer benchmark.
    const int rounds = std::clamp(static_cast<int>(settings.load_time().count() / 2), fewest_benchmark_rounds,
                                  most_benchmark_rounds);
    core_tps_ = measure_core_tps(scratch_, postgres_, rounds);
    say(fmt::format("One core of this machine scores {:.0f}tps in the benchmark that sizes the CPU quotas",
                    *core_tps_));
  }
}

std::optional<CgroupPlace> Lab::new_cgroup(const std::string& node) {
  if (!cgroups_) return std::nullopt;
  return cgroups_->child(fmt::format("{}-{}", node, ++groups_));
}

}  // namespace cbc::lab

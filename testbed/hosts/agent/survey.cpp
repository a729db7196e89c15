#include "support/system.hpp"
#include "testbed/hosts/agent/links.hpp"
#include "testbed/hosts/agent/systemd.hpp"
#include "testbed/hosts/layout.hpp"
#include "testbed/runner/benchmark.hpp"

namespace cbc::lab {
namespace {

constexpr const char* trial_node = "trial";
constexpr NodeLimits trial_limits{.cpu = 0.5, .memory_bytes = 1 << 30};

std::string postgres_version(Scratch& scratch) {
  try {
    return Postgres{scratch}.version();
  } catch (const SetupError&) {
    return "";
  }
}

// In a container, systemd accepts limits that it cannot apply. So the kernel's own files are asked.
void try_limits(Scratch& scratch, Survey& survey) {
  set_slice_properties(scratch, trial_node, slice_properties(trial_limits, true));
  systemctl(scratch, {"start", on_host::slice_of(trial_node)});
  const CgroupPlace place = cgroup_of_slice(trial_node);
  const auto number_in = [](const std::filesystem::path& file) {
    return std::atoll(contents_of(file).c_str());
  };
  survey.limits_cpu = number_in(place.quota_file()) > 0;
  survey.limits_memory =
      number_in(place.memory_limit_file()) == static_cast<long long>(*trial_limits.memory_bytes);
  survey.machine.cgroup_version = place.version;
  systemctl(scratch, {"stop", on_host::slice_of(trial_node)});
}

}  // namespace

Survey survey_host(const std::string& backend) {
  Scratch scratch;
  const Topology one_link{{"wan1", "wan", "edge1", "origin", {}}};
  Survey survey{.machine = describe_machine(postgres_version(scratch), 0),
                .backend = choose_host_backend(scratch, backend, one_link, {}).backend.name};
  try_limits(scratch, survey);
  if (survey.limits_cpu && !survey.machine.postgres.empty()) {
    Postgres postgres{scratch};
    survey.machine.core_tps = measure_core_tps(scratch, postgres, most_benchmark_rounds);
  }
  return survey;
}

}  // namespace cbc::lab

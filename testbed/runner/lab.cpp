#include "testbed/runner/lab.hpp"

#include <fmt/format.h>

#include "support/error.hpp"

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

std::optional<CgroupPlace> Lab::new_cgroup(const std::string& node) {
  if (!cgroups_) return std::nullopt;
  return cgroups_->child(fmt::format("{}-{}", node, ++groups_));
}

}  // namespace cbc::lab

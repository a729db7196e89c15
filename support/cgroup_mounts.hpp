#pragma once

#include <filesystem>
#include <optional>
#include <string_view>

namespace cbc {

// The folder of a process's own cgroup, given its /proc files `mountinfo` and `cgroup`.
// `controller` names a version 1 hierarchy; an empty one means version 2.
std::optional<std::filesystem::path> own_cgroup(std::string_view controller, std::string_view mountinfo,
                                                std::string_view memberships);

}  // namespace cbc

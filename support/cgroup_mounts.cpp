#include "support/cgroup_mounts.hpp"

#include <fmt/format.h>

#include <sstream>

#include "support/system.hpp"

namespace cbc {

namespace fs = std::filesystem;

namespace {

bool lists_controller(std::string_view list, std::string_view controller) {
  return fmt::format(",{},", list).find(fmt::format(",{},", controller)) != std::string::npos;
}

// Lines are "ID:CONTROLLERS:PATH".
std::optional<fs::path> membership(std::string_view controller, std::string_view memberships) {
  std::istringstream lines{std::string{memberships}};
  for (std::string id, list, path;
       std::getline(lines, id, ':') && std::getline(lines, list, ':') && std::getline(lines, path);) {
    if (lists_controller(list, controller)) return path;
  }
  return std::nullopt;
}

}  // namespace

std::optional<fs::path> own_cgroup(std::string_view controller, std::string_view mountinfo,
                                   std::string_view memberships) {
  const auto group = membership(controller, memberships);
  std::istringstream lines{std::string{mountinfo}};
  for (std::string line; group && std::getline(lines, line);) {
    // "ID PARENT DEVICE ROOT MOUNT-POINT ... - TYPE SOURCE OPTIONS"
    const auto words = words_of(line);
    if (words.size() < 10) continue;
    const std::string& type = words[words.size() - 3];
    const bool wanted = controller.empty() ? type == "cgroup2"
                                           : type == "cgroup" && lists_controller(words.back(), controller);
    // A container is often shown only its own part of the hierarchy.
    const fs::path beneath = group->lexically_relative(words[3]);
    if (!wanted || beneath.empty() || *beneath.begin() == "..") continue;
    return beneath == "." ? fs::path{words[4]} : words[4] / beneath;
  }
  return std::nullopt;
}

}  // namespace cbc

#include <fmt/format.h>

#include <algorithm>

#include "support/cgroup_mounts.hpp"
#include "support/error.hpp"
#include "support/system.hpp"
#include "testbed/nodes/cgroup.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

namespace {

constexpr std::string_view delegation_remedy = "run under: systemd-run --scope -p Delegate=yes";

bool file_lists(const fs::path& file, std::string_view word) {
  const auto words = words_of(contents_of(file));
  return std::find(words.begin(), words.end(), word) != words.end();
}

void create_undoably(const Scratch& scratch, const CgroupPlace& place) {
  for (const fs::path& folder : place.folders()) scratch.undo_later({UndoStep::Kind::remove_cgroup, folder});
  place.create();
}

bool hand_down(const Scratch& scratch, const fs::path& group, const std::string& controller) {
  const fs::path control = group / "cgroup.subtree_control";
  if (file_lists(control, controller)) return true;
  scratch.undo_later({UndoStep::Kind::write, control, "-" + controller});
  return !tell_kernel(control, "+" + controller);
}

// Version 2 hands the memory controller down only from a group without processes. If the lab and its
// janitor are the only ones, they can move to a group beneath.
void vacate_if_alone(const Scratch& scratch, const CgroupPlace& own) {
  const std::vector<std::string> ours{std::to_string(getpid()), std::to_string(scratch.janitor())};
  const auto present = words_of(contents_of(own.cpu / "cgroup.procs"));
  if (!std::is_permutation(present.begin(), present.end(), ours.begin(), ours.end())) return;
  const CgroupPlace aside = own.child(scratch.folder().filename().string() + "-self");
  create_undoably(scratch, aside);
  scratch.undo_later({UndoStep::Kind::move_processes, aside.cpu, own.cpu});
  for (const std::string& id : ours) tell_kernel(aside.cpu / "cgroup.procs", id);
}

CgroupPlace create_unified_lab_cgroup(const Scratch& scratch, const fs::path& folder) {
  if (!file_lists(folder / "cgroup.controllers", "cpu")) {
    throw SetupError{
        fmt::format("the cgroup {} has no cpu controller; {}", folder.string(), delegation_remedy)};
  }
  CgroupPlace own{2, folder, folder, folder};
  vacate_if_alone(scratch, own);
  if (!hand_down(scratch, folder, "memory")) own.memory.clear();
  if (!hand_down(scratch, folder, "cpu")) {
    throw SetupError{fmt::format("the cgroup {} may not be changed; run as root, or {}", folder.string(),
                                 "under: systemd-run --user --scope -p Delegate=yes")};
  }
  // Beside other processes, such as a login shell, only threaded groups can have a CPU quota.
  own.threaded = file_lists(folder / "cgroup.type", "threaded");
  CgroupPlace lab = own.child(scratch.folder().filename());
  create_undoably(scratch, lab);
  hand_down(scratch, lab.cpu, "cpu");
  if (!lab.memory.empty()) hand_down(scratch, lab.memory, "memory");
  return lab;
}

}  // namespace

CgroupPlace create_lab_cgroup(const Scratch& scratch) {
  const std::string mountinfo = contents_of("/proc/self/mountinfo");
  const std::string memberships = contents_of("/proc/self/cgroup");
  const auto own = [&](std::string_view controller) {
    return own_cgroup(controller, mountinfo, memberships);
  };
  const auto cpu = own("cpu");
  const auto accounting = own("cpuacct");
  if (cpu && accounting) {
    CgroupPlace lab =
        CgroupPlace{1, *cpu, *accounting, own("memory").value_or("")}.child(scratch.folder().filename());
    create_undoably(scratch, lab);
    return lab;
  }
  if (const auto unified = own("")) return create_unified_lab_cgroup(scratch, *unified);
  throw SetupError{"no cgroup file system is mounted; mount cgroup2 on /sys/fs/cgroup"};
}

}  // namespace cbc::lab

#include "testbed/nodes/leftovers.hpp"

#include <sys/shm.h>
#include <unistd.h>

#include <csignal>
#include <fstream>
#include <iomanip>
#include <sstream>
#include <thread>
#include <vector>

#include "support/system.hpp"
#include "testbed/nodes/interruption.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;
using namespace std::chrono_literals;

namespace {

constexpr auto time_to_end_alone = 2s;
constexpr auto time_to_die = 10s;
constexpr int shared_memory_line = 7;  // of postmaster.pid: "KEY ID"

template <typename Attempt>
bool keep_trying(Clock::duration patience, Attempt attempt) {
  for (const auto deadline = Clock::now() + patience; !attempt(); std::this_thread::sleep_for(10ms)) {
    if (Clock::now() > deadline) return false;
  }
  return true;
}

// True if there was nobody to signal. Signal 0 only looks.
bool signal_badge_holders(const fs::path& badge, int signal) {
  const std::string descriptor = contents_of(badge);
  bool nobody = true;
  for (const fs::path& process : entries_of("/proc")) {
    std::error_code ignored;
    const pid_t id = atoi(process.filename().c_str());
    if (id <= 0 || fs::read_symlink(process / "fd" / descriptor, ignored) != badge) continue;
    kill(id, signal);
    nobody = false;
  }
  return nobody;
}

// The parent-death signal has already told our own children to end.
void end_badge_holders(const fs::path& badge) {
  if (keep_trying(time_to_end_alone, [&] { return signal_badge_holders(badge, 0); })) return;
  keep_trying(time_to_die, [&] { return signal_badge_holders(badge, SIGKILL); });
}

fs::path undo_file(const fs::path& scratch) { return scratch / "undo-v1"; }

std::vector<UndoStep> steps_last_to_first(const fs::path& scratch) {
  std::vector<UndoStep> steps;
  std::ifstream file{undo_file(scratch)};
  UndoStep step{};
  for (char kind = 0; file >> kind >> std::quoted(step.path) >> std::quoted(step.text);) {
    step.kind = static_cast<UndoStep::Kind>(kind);
    steps.insert(steps.begin(), step);
  }
  return steps;
}

void take_step(const UndoStep& step) {
  if (step.kind == UndoStep::Kind::write) tell_kernel(step.path, step.text);
  if (step.kind == UndoStep::Kind::remove_cgroup) remove_cgroup(step.path);
  if (step.kind == UndoStep::Kind::move_processes) {
    for (const std::string& id : words_of(contents_of(step.path + "/cgroup.procs"))) {
      tell_kernel(step.text + "/cgroup.procs", id);
    }
  }
}

void free_shared_memory(const fs::path& folder) {
  std::istringstream lock_file{contents_of(folder / "postmaster.pid")};
  std::string line;
  for (int number = 0; number < shared_memory_line; ++number) {
    if (!std::getline(lock_file, line)) return;
  }
  unsigned long key = 0;
  int id = -1;
  if (std::istringstream{line} >> key >> id && shmget(static_cast<key_t>(key), 0, 0) == id) {
    shmctl(id, IPC_RMID, nullptr);
  }
}

}  // namespace

fs::path badge_file(const fs::path& scratch) { return scratch / "badge"; }

void record_undo_step(const fs::path& scratch, const UndoStep& step) {
  std::ostringstream line;
  line << static_cast<char>(step.kind) << std::quoted(step.path) << std::quoted(step.text) << '\n';
  const fs::path file = undo_file(scratch);
  replace_file(file, contents_of(file) + line.str());
}

void remove_cgroup(const fs::path& group) {
  for (const fs::path& entry : entries_of(group)) {
    std::error_code ignored;
    if (fs::is_directory(entry, ignored)) remove_cgroup(entry);
  }
  keep_trying(time_to_end_alone, [&] {
    if (rmdir(group.c_str()) == 0 || errno != EBUSY) return true;
    // Version 1 lists threads in `tasks`. Version 2 has no `cgroup.procs` to read in a threaded group.
    const auto ids = words_of(contents_of(group / "tasks") + contents_of(group / "cgroup.threads"));
    for (const std::string& text : ids) {
      if (const pid_t id = atoi(text.c_str()); id > 0 && id != getpid()) kill(id, SIGKILL);
    }
    return false;
  });
}

void remove_with_shared_memory(const fs::path& folder) {
  free_shared_memory(folder);
  for (const fs::path& entry : entries_of(folder)) free_shared_memory(entry);
  std::error_code ignored;
  fs::remove_all(folder, ignored);
}

void clear_leftovers(const fs::path& scratch) {
  const fs::path badge = badge_file(scratch);
  if (!contents_of(badge).empty()) end_badge_holders(badge);
  for (const UndoStep& step : steps_last_to_first(scratch)) take_step(step);
  // The badge goes last: while it is there, the next lab takes up this work if it is cut short.
  for (const fs::path& entry : entries_of(scratch)) {
    if (entry != badge) remove_with_shared_memory(entry);
  }
  std::error_code ignored;
  fs::remove_all(scratch, ignored);
}

}  // namespace cbc::lab

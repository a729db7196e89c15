#include "testbed/standing/keeper.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "support/error.hpp"
#include "support/system.hpp"
#include "testbed/nodes/interruption.hpp"
#include "testbed/nodes/pid_lock.hpp"
#include "testbed/runner/installation.hpp"
#include "testbed/runner/progress.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

namespace {

// Its presence also says that the folder's files of the names below are ours.
constexpr const char* keeper_lock = "keeper.lock";
constexpr const char* keeper_log = "keeper.log";
constexpr std::string_view kept_files =
    "inventory.ini ssh_config known_hosts switch id_ed25519 id_ed25519.pub .gitignore nodes logs";
constexpr std::string_view word_of_readiness = "All is up.\n";
constexpr std::string_view word_of_failure = "error: ";

void remove_kept_files(const fs::path& folder) {
  std::error_code ignored;
  for (const std::string& name : words_of(kept_files)) fs::remove_all(folder / name, ignored);
}

void stay_up() {
  say(std::string{word_of_readiness.substr(0, word_of_readiness.size() - 1)});
  while (true) pause_until(Clock::now() + std::chrono::hours{1});
}

// It keeps nothing of its caller open, so that whoever reads the caller's output is not kept waiting.
[[noreturn]] void be_keeper(const fs::path& folder, const Keeping& keeping, int log) {
  setsid();
  umask(022);
  prctl(PR_SET_NAME, "cbc-keeper");
  dup2(open("/dev/null", O_RDONLY), STDIN_FILENO);
  for (const int output : {STDOUT_FILENO, STDERR_FILENO}) dup2(log, output);
  closefrom(STDERR_FILENO + 1);
  try {
    const PidLock lock{folder / keeper_lock, "another cbc-lab is using this folder"};
    remove_kept_files(folder);
    keeping(folder, stay_up);
  } catch (const Interrupted&) {
    _exit(0);
  } catch (const std::exception& error) {
    say(std::string{word_of_failure} + error.what());
  }
  _exit(1);
}

// Repeats what the keeper says, until it is ready.
void follow_keeper(pid_t keeper, const fs::path& log) {
  for (std::size_t shown = 0;; pause_briefly()) {
    const bool has_ended = waitpid(keeper, nullptr, WNOHANG) != 0;
    const std::string text = contents_of(log);
    const std::size_t failure = text.find(word_of_failure), end = std::min(failure, text.size());
    if (end > shown) say(text.substr(shown, end - shown - 1));
    shown = end;
    if (text.ends_with(word_of_readiness)) return;
    if (!has_ended) continue;
    if (failure == std::string::npos) throw SetupError{"the keeper was ended"};
    const std::string reason = text.substr(failure + word_of_failure.size());
    throw SetupError{reason.substr(0, reason.find_last_not_of('\n') + 1)};
  }
}

void clear_folder(const fs::path& folder) {
  remove_kept_files(folder);
  std::error_code ignored;
  for (const fs::path& path : {folder / keeper_log, folder / keeper_lock, folder}) fs::remove(path, ignored);
}

}  // namespace

fs::path default_keeper_folder() {
  if (geteuid() == 0) return "/run/cbc-lab";
  const char* const home = getenv("HOME");
  return fs::path{home ? home : "."} / ".cache/cbc-lab";
}

fs::path start_keeper(const fs::path& given, const Keeping& keeping) {
  fs::path folder = fs::weakly_canonical(fs::absolute(given));
  if (has_keeper(folder)) {
    throw SetupError{fmt::format("something is up already in {0}; remove it with: cbc-lab down --dir {0}",
                                 folder.string())};
  }
  if (!entries_of(folder).empty() && !fs::exists(folder / keeper_lock))
    throw SetupError{fmt::format("{} holds other files; give --dir a new or empty folder", folder.string())};
  std::error_code ignored;
  fs::create_directories(folder, ignored);
  const FileDescriptor log{open((folder / keeper_log).c_str(),
                                O_WRONLY | O_CREAT | O_TRUNC | O_APPEND | O_NOFOLLOW | O_CLOEXEC, 0600)};
  if (!log) fail_with_errno("write in " + folder.string(), "choose another folder with --dir");
  const pid_t keeper = fork();
  if (keeper < 0) fail_with_errno("start a process");
  if (keeper == 0) be_keeper(folder, keeping, log.get());
  try {
    follow_keeper(keeper, folder / keeper_log);
  } catch (...) {
    if (waitpid(keeper, nullptr, WNOHANG) == 0 && kill(keeper, SIGTERM) == 0) waitpid(keeper, nullptr, 0);
    if (!is_held(folder / keeper_lock)) clear_folder(folder);
    throw;
  }
  return folder;
}

bool has_keeper(const fs::path& folder) { return is_held(folder / keeper_lock); }

bool end_keeper(const fs::path& folder) {
  const bool was_up = end_holder_of(folder / keeper_lock);
  if (fs::exists(folder / keeper_lock)) clear_folder(folder);
  return was_up;
}

std::string lab_command(const std::string& subcommand) {
  return fmt::format("{}{} {}", getenv("SUDO_USER") ? "sudo " : "",
                     is_installed() ? "cbc-lab" : (programs_folder() / "cbc-lab").string(), subcommand);
}

std::string folder_flag(const fs::path& folder) {
  return folder == default_keeper_folder() ? "" : fmt::format(" --dir '{}'", folder.string());
}

}  // namespace cbc::lab

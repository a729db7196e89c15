#include "testbed/machines/keeper.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include <algorithm>

#include "support/error.hpp"
#include "support/system.hpp"
#include "testbed/machines/access.hpp"
#include "testbed/machines/image.hpp"
#include "testbed/nodes/interruption.hpp"
#include "testbed/nodes/pid_lock.hpp"
#include "testbed/runner/installation.hpp"
#include "testbed/runner/progress.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

namespace {

// Its presence also says that the folder's other files are ours.
constexpr const char* keeper_lock = "keeper.lock";
constexpr const char* keeper_log = "keeper.log";
constexpr std::string_view word_of_readiness = "The machines are up.\n";
constexpr std::string_view word_of_failure = "error: ";

void require_means(const fs::path& folder) {
  if (geteuid() != 0) throw SetupError{"making machines needs root; run this with sudo"};
  for (const auto& [program, package] : {std::pair{"mmdebstrap", "mmdebstrap"},
                                         {"systemd-nspawn", "systemd-container"},
                                         {"ssh-keygen", "openssh-client"},
                                         {"nc", "netcat-openbsd"},
                                         {"ip", "iproute2"}}) {
    find_program(program, package);
  }
  const auto is_plain = [](unsigned char letter) {
    return std::isalnum(letter) || std::string_view{"/._-+"}.find(letter) != std::string::npos;
  };
  if (!std::all_of(folder.native().begin(), folder.native().end(), is_plain)) {
    throw SetupError{fmt::format("ssh cannot be told of {}; give --dir a path of letters, digits and /._-+",
                                 folder.string())};
  }
  if (is_held(folder / keeper_lock)) {
    throw SetupError{fmt::format(
        "the machines of {0} are up already; remove them with: cbc-lab down --dir {0}", folder.string())};
  }
  if (!entries_of(folder).empty() && !fs::exists(folder / keeper_lock))
    throw SetupError{fmt::format("{} holds other files; give --dir a new or empty folder", folder.string())};
}

void keep_machines(const MachinesRequest& request) {
  const PidLock lock{request.folder / keeper_lock, "another cbc-lab is making these machines"};
  remove_access(request.folder);
  Scratch scratch;
  // The roots hold set-user-ID programs, and must stay out of other users' reach.
  const fs::path roots = scratch.new_path("machines");
  fs::create_directory(roots);
  fs::permissions(roots, fs::perms::owner_all);
  LocalMachines machines{scratch};
  say("Building a Debian 12 image, which takes a minute or two");
  const fs::path image = roots / "image";
  build_image(scratch, image);
  say("Booting the machines");
  machines.add("cbc-origin", "origin", image);
  for (int number = 1; number <= request.edges; ++number)
    machines.add(fmt::format("cbc-edge{}", number), "edges", image);
  for (int number = 1; number <= request.browsers; ++number)
    machines.add(fmt::format("cbc-browsers{}", number), "browsers", image);
  fs::remove_all(image);
  write_access(scratch, machines, request.folder);
  machines.boot();
  say(std::string{word_of_readiness.substr(0, word_of_readiness.size() - 1)});
  while (true) pause_until(Clock::now() + std::chrono::hours{1});
}

// It keeps nothing of its caller open, so that whoever reads the caller's output is not kept waiting.
[[noreturn]] void be_keeper(const MachinesRequest& request, int log) {
  setsid();
  umask(022);
  prctl(PR_SET_NAME, "cbc-keeper");
  dup2(open("/dev/null", O_RDONLY), STDIN_FILENO);
  for (const int output : {STDOUT_FILENO, STDERR_FILENO}) dup2(log, output);
  closefrom(STDERR_FILENO + 1);
  try {
    fs::current_path("/");
    keep_machines(request);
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
    if (failure == std::string::npos) throw SetupError{"the machines' keeper was ended"};
    const std::string reason = text.substr(failure + word_of_failure.size());
    throw SetupError{reason.substr(0, reason.find_last_not_of('\n') + 1)};
  }
}

void clear_folder(const fs::path& folder) {
  remove_access(folder);
  std::error_code ignored;
  for (const fs::path& path : {folder / keeper_log, folder / keeper_lock, folder}) fs::remove(path, ignored);
}

}  // namespace

void bring_machines_up(const MachinesRequest& request) {
  MachinesRequest resolved = request;
  const fs::path& folder = resolved.folder = fs::weakly_canonical(fs::absolute(request.folder));
  require_means(folder);
  std::error_code ignored;
  fs::create_directories(folder, ignored);
  const FileDescriptor log{open((folder / keeper_log).c_str(),
                                O_WRONLY | O_CREAT | O_TRUNC | O_APPEND | O_NOFOLLOW | O_CLOEXEC, 0600)};
  if (!log) fail_with_errno("write in " + folder.string(), "choose another folder with --dir");
  const pid_t keeper = fork();
  if (keeper < 0) fail_with_errno("start a process");
  if (keeper == 0) be_keeper(resolved, log.get());
  try {
    follow_keeper(keeper, folder / keeper_log);
  } catch (...) {
    if (waitpid(keeper, nullptr, WNOHANG) == 0 && kill(keeper, SIGTERM) == 0) waitpid(keeper, nullptr, 0);
    if (!is_held(folder / keeper_lock)) clear_folder(folder);
    throw;
  }
  const std::string sudo = getenv("SUDO_USER") ? "sudo " : "";
  const std::string lab = sudo + (is_installed() ? "cbc-lab" : (programs_folder() / "cbc-lab").string());
  say(fmt::format("  Run an experiment:  {} run --scale smoke --inventory {}", lab,
                  (folder / inventory_file_name).string()));
  say(fmt::format("  Log in:             {}ssh -F {} cbc-edge1", sudo,
                  (folder / ssh_config_file_name).string()));
  say(fmt::format("  Remove them:        {} down{}", lab,
                  folder == default_machines_folder ? "" : " --dir " + folder.string()));
}

bool take_machines_down(const fs::path& folder) {
  const bool were_up = end_holder_of(folder / keeper_lock);
  if (fs::exists(folder / keeper_lock)) clear_folder(folder);
  return were_up;
}

}  // namespace cbc::lab

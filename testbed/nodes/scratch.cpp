#include "testbed/nodes/scratch.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include <array>
#include <csignal>

#include "support/system.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

namespace {

constexpr std::string_view scratch_prefix = "cbc-lab-";
constexpr std::string_view scratch_remedy = "set TMPDIR to a folder that you can write to";
// Above the descriptors that shells and other programs assign by number.
constexpr int lowest_badge = 100;

fs::path temporary_root() {
  const char* const chosen = getenv("TMPDIR");
  return fs::weakly_canonical(fs::absolute(chosen && *chosen ? chosen : "/tmp"));
}

FileDescriptor lock_folder(const fs::path& path, int how) {
  FileDescriptor folder{open(path.c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC)};
  struct stat status {};
  const bool ours = folder && fstat(folder.get(), &status) == 0 && status.st_uid == geteuid();
  return ours && flock(folder.get(), how) == 0 ? std::move(folder) : FileDescriptor{};
}

// A lab locks its folder before it makes the badge, so a badge without a lock means that the lab is dead.
void clear_abandoned_labs(const fs::path& root) {
  for (const fs::path& folder : entries_of(root)) {
    if (!folder.filename().string().starts_with(scratch_prefix)) continue;
    const FileDescriptor lock = lock_folder(folder, LOCK_EX | LOCK_NB);
    if (lock && fs::exists(badge_file(folder))) clear_leftovers(folder);
  }
}

[[noreturn]] void be_janitor(int lifeline, const fs::path& folder) {
  // Out of reach of whatever is sent to the lab's terminal or process group.
  setsid();
  for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGPIPE}) std::signal(number, SIG_IGN);
  prctl(PR_SET_NAME, "cbc-janitor");
  dup2(lifeline, STDIN_FILENO);
  closefrom(STDERR_FILENO + 1);
  for (char byte = 0; read(STDIN_FILENO, &byte, 1) < 0 && errno == EINTR;) {
  }
  if (const FileDescriptor lock = lock_folder(folder, LOCK_EX)) clear_leftovers(folder);
  _exit(0);
}

}  // namespace

Scratch::Scratch() : folder_{temporary_root() / fmt::format("{}{}", scratch_prefix, random_hex(12))} {
  clear_abandoned_labs(folder_.parent_path());
  start_janitor();
  try {
    create_folder();
  } catch (...) {
    dismiss_janitor();
    throw;
  }
}

Scratch::~Scratch() {
  dismiss_janitor();
  // Finds nothing to do unless the janitor was killed.
  clear_leftovers(folder_);
}

void Scratch::start_janitor() {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) fail_with_errno("make a pipe");
  const FileDescriptor janitors_end{ends[0]};
  lifeline_.reset(ends[1]);
  janitor_ = fork();
  if (janitor_ < 0) fail_with_errno("start a process");
  if (janitor_ == 0) be_janitor(janitors_end.get(), folder_);
  // Until the janitor has left our process group, one signal could end us both.
  while (getsid(janitor_) == getsid(0) && waitpid(janitor_, nullptr, WNOHANG) == 0) usleep(200);
}

void Scratch::create_folder() {
  // PostgreSQL's account must be able to pass through, whatever the umask.
  if (mkdir(folder_.c_str(), 0700) != 0 || chmod(folder_.c_str(), 0711) != 0) {
    fail_with_errno("create " + folder_.string(), scratch_remedy);
  }
  lock_ = lock_folder(folder_, LOCK_EX);
  if (!lock_) fail_with_errno("lock " + folder_.string(), scratch_remedy);
  const FileDescriptor file{open(badge_file(folder_).c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600)};
  if (file) badge_.reset(fcntl(file.get(), F_DUPFD_CLOEXEC, lowest_badge));
  if (!badge_ || dprintf(badge_.get(), "%d", badge_.get()) < 0) {
    fail_with_errno("write in " + folder_.string(), scratch_remedy);
  }
}

void Scratch::dismiss_janitor() {
  badge_.reset();
  lock_.reset();
  lifeline_.reset();
  while (waitpid(janitor_, nullptr, 0) < 0 && errno == EINTR) {
  }
}

fs::path Scratch::new_path(std::string_view stem) { return folder_ / fmt::format("{}-{}", stem, ++paths_); }

void Scratch::undo_later(const UndoStep& step) const { record_undo_step(folder_, step); }

}  // namespace cbc::lab
